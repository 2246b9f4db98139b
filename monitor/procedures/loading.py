"""Finding users' procedures, in Python files and modules."""

from __future__ import annotations

import difflib
import hashlib
import importlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from declare2mfotl.templates import Templates
from mfotl.errors import MfotlError, Place, nearest
from monitor.files import PathLike, read_text
from monitor.procedures.failures import FAILURES, describe, origin
from monitor.procedures.protocol import STEPS, AnyProcedure, Conjunction, Procedure

_One: TypeAlias = "PathLike | ModuleType | AnyProcedure"
# A Python file or the name of a module, either with `:Name` to take one procedure of it; a procedure; or several.
ProcedureSource: TypeAlias = "_One | Iterable[_One] | None"

_SHAPE = 'A procedure is a subclass of monitor.procedures.Procedure with a line such as template = "Response".'


def sources(source: ProcedureSource) -> list[Any]:
    """Return the single sources of which `source` consists."""
    if isinstance(source, Iterable) and not isinstance(source, str) and not hasattr(source, "template"):
        return list(source)
    return [] if source is None else [source]


def _name(procedure: object) -> str:
    return str(getattr(procedure, "__name__", type(procedure).__name__))


@contextmanager
def _importing(name: str, folder: Path) -> Iterator[None]:
    """Let code import from `folder` too, and report its failure."""
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    except FAILURES as error:
        remedy = "Mend the code." if origin(error) else "Give a .py file, or a module that Python can import."
        raise MfotlError(f"cannot load procedures: {describe(error)}", origin(error) or Place(name), remedy) from error
    finally:
        sys.path.reverse()
        sys.path.remove(str(folder))
        sys.path.reverse()


def _import(name: str) -> ModuleType:
    path = Path(name)
    if path.suffix != ".py" and not path.is_file() and re.fullmatch(r"\w+(?:\.\w+)*", name):
        with _importing(name, Path.cwd()):
            return importlib.import_module(name)
    text = read_text(path)
    module = ModuleType("_procedures_" + hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:12])
    module.__file__ = name
    sys.modules[module.__name__] = module  # Dataclasses look for their module there.
    with _importing(name, path.resolve().parent):
        # Not by `import`, whose cache can miss an edit that is made within a second.
        exec(compile(text, name, "exec", dont_inherit=True), vars(module))
    return module


def _in_module(module: ModuleType, name: str) -> list[Any]:
    """Return the procedures that a module lists in `__all__`, or else defines under public names."""
    found, listed = [], getattr(module, "__all__", None)
    for key, value in vars(module).items():
        own = not key.startswith("_") and (not isinstance(value, type) or value.__module__ == module.__name__)
        stepwise = isinstance(value, Conjunction) or any(hasattr(value, step) for step in STEPS)
        if (own if listed is None else key in listed) and stepwise and getattr(value, "template", None):
            found.append(value)
    # A class of which the module makes an object is there for the sake of that object.
    made = [part for each in found if isinstance(each, Conjunction) for part in each.parts]
    spare = [*map(type, found), *(part for part in made if "template" not in getattr(part, "__dict__", ()))]
    if not found:
        raise MfotlError("there is no procedure here", Place(name), _SHAPE)
    return [each for each in found if not any(each is other for other in spare)]


def _resolve(source: Any) -> list[Any]:
    if isinstance(source, ModuleType):
        return _in_module(source, source.__name__)
    if not isinstance(source, str | os.PathLike):
        return [source]
    name, colon, chosen = os.fspath(source).rpartition(":")
    if not colon or not chosen.isidentifier():
        return _in_module(_import(os.fspath(source)), os.fspath(source))
    module = _import(name)
    if not hasattr(module, chosen):
        raise MfotlError(f"there is nothing called {chosen!r}", Place(name), nearest(chosen, vars(module)))
    return [getattr(module, chosen)]


def _check_steps(procedure: Any, template: str, place: Place | None) -> None:
    subject = f"the procedure {_name(procedure)} for the template {template}"
    for step in STEPS:
        if not callable(getattr(procedure, step, None)):
            raise MfotlError(f"{subject} has no step {step}", place, _SHAPE)
    # A misspelled step would never be called, and the inherited one would give verdicts in its place.
    kind = procedure if isinstance(procedure, type) else type(procedure)
    for own in (vars(each) for each in kind.__mro__ if each is not Procedure):
        for name in (name for name, value in own.items() if callable(value) and name[0] != "_" and name not in STEPS):
            for step in difflib.get_close_matches(name, [step for step in STEPS if step not in own], 1, 0.9):
                raise MfotlError(f"{subject} has {name}, but the step is called {step}", place, "Rename it.")


def load_procedures(source: ProcedureSource, templates: Templates) -> dict[str, AnyProcedure]:
    """Return the procedures of `source`, by the names of their templates."""
    procedures: dict[str, AnyProcedure] = {}
    for each in sources(source):
        place = Place(os.fspath(each)) if isinstance(each, str | os.PathLike) else None
        for procedure in _resolve(each):
            name = getattr(procedure, "template", None)
            if not name or not isinstance(name, str):
                raise MfotlError(f"{_name(procedure)} does not name its template", place, _SHAPE)
            template = templates.resolve(name, place)[0].name
            for part in procedure.parts if isinstance(procedure, Conjunction) else [procedure]:
                _check_steps(part, template, place)
            if (other := procedures.setdefault(template, procedure)) is not procedure:
                cause = f"{_name(other)} and {_name(procedure)} are both procedures for the template {template}"
                raise MfotlError(cause, place, "Choose one, by writing FILE:NAME.")
    return procedures
