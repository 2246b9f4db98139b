"""`mfotl monpoly`."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Annotated, Literal

from typer import Option

from mfotl import __version__
from mfotl import syntax as s
from mfotl.errors import MfotlError, Place
from mfotl.guards import confined_variables, unguarded
from mfotl.parser import parse
from mfotl.prepare import prepare
from monitor.files import open_input

if TYPE_CHECKING:
    from mfotl.prepare import Prepared
    from mfotl.typecheck import Signature

SETTINGS = {"context_settings": {"help_option_names": ["-help", "--help", "-h"]}}


@dataclass(frozen=True)
class Ignored:
    """MonPoly's flags that choose between its algorithms, or report on them."""

    switches: Annotated[
        bool,
        Option(
            *("-verified", "-no_mw", "-no_rw", "-no_trigger", "-nofilterrel", "-nofilteremptytp", "-strcache"),
            *("-stop_at_out_of_order_ts", "-mem", "-stats"),
            help="Accepted, without effect.",
        ),
    ] = False
    unfold: Annotated[Literal["no", "full", "smart"], Option("-unfold_let", help="Likewise.")] = "no"
    diagnostics: Annotated[str | None, Option("-debug", "-profile", metavar="TEXT", help="Likewise.")] = None


def _read(path: str) -> str:
    """Read a file whose text is in any encoding, as a log's is."""
    with open_input(path) as file:
        return file.read().decode("utf-8-sig", "surrogateescape")


@contextmanager
def _open_log(path: str | None) -> Iterator[IO[bytes]]:
    if path:
        with open_input(path) as file:
            yield file
    elif sys.stdin is None:
        raise MfotlError("standard input is closed", remedy="Name the log with -log FILE.")
    else:
        yield sys.stdin.buffer


def _is_live(file: IO[bytes]) -> bool:
    """Whether more may be written to a file while it is read."""
    try:
        return not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except OSError:
        return False


def _load(sig: str | None, path: str | None, negate: bool) -> tuple[Signature, Prepared]:
    from monitor.log.monpoly import parse_signature

    if not sig or not path:
        remedy = "Run mfotl monpoly -sig FILE -formula FILE -log FILE."
        raise MfotlError(f"{'-formula' if sig else '-sig'} is missing", remedy=remedy)
    signature = parse_signature(_read(sig), sig)
    formula = parse(_read(path), origin=Place(path), predicates=signature)
    return signature, prepare(s.Not(formula, place=formula.place) if negate else formula, signature)


def _require_finite(prepared: Prepared) -> None:
    """Refuse a formula that some log could give infinitely many answers."""
    confined = confined_variables(prepared.formula)
    for name in prepared.variables:
        if name not in confined:
            cause = f"the formula may hold for infinitely many values of {name}"
            raise unguarded(name, cause, prepared.formula, typed=True)


@contextmanager
def _suggesting_negation(prepared: Prepared) -> Iterator[None]:
    """A policy holds for infinitely many values; what is wanted is its violations."""
    try:
        yield
    except MfotlError as error:
        if "infinitely many" in error.cause and confined_variables(s.Not(prepared.formula)) >= {*prepared.variables}:
            remedy = "Its negation has finitely many answers: add -negate, or take it away."
            raise MfotlError(error.cause, error.place, remedy) from None
        raise


def _monitor(prepared: Prepared, signature: Signature, path: str | None, lenient: bool, **manner: bool) -> None:
    from monitor.log.monpoly import Command, read_monpoly
    from monitor.views.monpoly_transcript import Manner, transcript

    source, commands = path or "standard input", list[Command]()
    with _open_log(path) as file:
        if _is_live(file):
            from monitor.views.monpoly_stream import stream

            stream(prepared, signature, file, source, lenient=lenient, **manner)
            return
        log = read_monpoly(file.read(), source, signature, commands=commands, any_encoding=True, lenient=lenient)
    sys.stdout.flush()
    sys.stdout.buffer.writelines(transcript(prepared, log, Manner(**manner), commands))
    sys.stdout.buffer.flush()


def command(
    sig: Annotated[str | None, Option("-sig", metavar="FILE", help="The signature.")] = None,
    formula: Annotated[str | None, Option("-formula", metavar="FILE", help="The formula.")] = None,
    log: Annotated[str | None, Option("-log", metavar="FILE", help="The log; standard input otherwise.")] = None,
    negate: Annotated[bool, Option("-negate", help="Report where the formula is violated.")] = False,
    check: Annotated[bool, Option("-check", help="Check the formula, and stop.")] = False,
    sigout: Annotated[bool, Option("-sigout", help="Print the output columns and their types, and stop.")] = False,
    drop_pending: Annotated[
        bool, Option("-nonewlastts", help="Leave out time points whose look-ahead the log does not cover.")
    ] = False,
    stop_at_first: Annotated[bool, Option("-stop_at_first_viol", help="Print one tuple, and stop.")] = False,
    verbose: Annotated[bool, Option("-verbose", help="Print a line for every time point.")] = False,
    unix: Annotated[bool, Option("-unix", help="Print timestamps as dates, in UTC.")] = False,
    lenient: Annotated[
        bool, Option("-ignore_parse_errors", help="Warn of an error in the log, and skip to the next time point.")
    ] = False,
    version: Annotated[bool, Option("-version", help="Show the version.")] = False,
    state: Annotated[str | None, Option("-load", "-combine", hidden=True)] = None,
    ignored: Ignored = Ignored(),
) -> None:
    """Stand in for MonPoly: its flags, formats and output."""
    if version:
        print(f"mfotl {__version__}")
        return
    if state is not None:
        raise MfotlError("MonPoly's saved states cannot be loaded", Place(state), "Monitor the log from its start.")
    signature, prepared = _load(sig, formula, negate)
    if sigout:
        print(", ".join(f"{name}:{prepared.types[name]}" for name in prepared.variables))
        return
    with _suggesting_negation(prepared):
        if check:
            _require_finite(prepared)
            print(f"The sequence of free variables is: ({','.join(prepared.variables)})", file=sys.stderr)
            print("The analyzed formula is monitorable.", file=sys.stderr)
        else:
            manner = {"stop_at_first": stop_at_first, "drop_pending": drop_pending, "verbose": verbose, "unix": unix}
            _monitor(prepared, signature, log, lenient, **manner)
