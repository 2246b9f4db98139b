"""The entry point: find the command, and turn errors and warnings into messages."""

from __future__ import annotations

import io
import os
import pkgutil
import re
import sys
import unicodedata
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from mfotl import __version__
from mfotl.errors import MfotlError, MfotlWarning
from monitor.cli import commands
from monitor.cli.groups import expand_groups

BAD_INPUT = 2


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mfotl {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Check event logs against MP-Declare constraints and Metric First-Order Temporal Logic."""


def _build(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [arguments[0]] if arguments and arguments[0] in names else names:
        module = import_module(f"{commands.__name__}.{name}")
        app.command(name, **getattr(module, "SETTINGS", {}))(expand_groups(module.command))
    return app


def _compose(argument: str) -> str:
    """Compose accents as the readers of files do, unless the argument is a path."""
    if argument.isascii() or os.access(argument, os.F_OK):
        return argument
    if re.search("[\ud800-\udfff]", argument):
        raise MfotlError(f"the argument {argument!r} is not valid UTF-8", remedy="Set your terminal to UTF-8.")
    return argument if os.access(os.path.split(argument)[0], os.F_OK) else unicodedata.normalize("NFC", argument)


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", MfotlWarning)
        warnings.showwarning = show
        try:
            _build(arguments)(args=list(map(_compose, arguments)), prog_name="mfotl")
        except MfotlError as error:
            print(f"error: {error}", file=sys.stderr)
            return BAD_INPUT
        except MemoryError:
            print("error: out of memory\nConvert the log to Parquet, which is checked in batches.", file=sys.stderr)
            return BAD_INPUT
        except SystemExit as stop:
            return int(stop.code or 0)
    return 0


def main() -> NoReturn:
    """Run the process's command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))
