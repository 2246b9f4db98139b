"""What to check: constraints and formulas from any source, as one list of named formulas."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from declare2mfotl.decl import is_constraint, parse_constraint
from declare2mfotl.expansion import expand
from declare2mfotl.model import Constraint, Model
from declare2mfotl.reading import parse_model
from declare2mfotl.templates import Reading, Templates, builtin_templates
from mfotl import syntax as s
from mfotl.errors import MfotlError, Place, warn
from mfotl.properties import Property, is_comment, parse_properties
from monitor.files import PathLike, read_text

_Item: TypeAlias = "PathLike | Model | Constraint | Property | s.Formula | Entry"
# A path, the text of constraints or formulas, any of their objects, or several of these.
Spec: TypeAlias = "_Item | Iterable[_Item]"
TemplateSource: TypeAlias = Templates | PathLike | Iterable[PathLike] | None

_MODEL_SUFFIXES = (".decl", ".xml", ".json")


@dataclass(frozen=True)
class Entry:
    """A formula to check, the name that results show for it, and the constraint that it came from, if one."""

    name: str
    formula: s.Formula
    constraint: Constraint | None = None


def load_templates(source: TemplateSource = None) -> Templates:
    """Return the catalogue, with the templates of some files added."""
    if isinstance(source, Templates):
        return source
    templates = builtin_templates()
    for path in [source] if isinstance(source, str | os.PathLike) else source or []:
        templates = templates.extended(read_text(path), str(path))
    return templates


def names_a_file(text: str) -> bool:
    """Whether a string that could be a path or a specification is meant as a path."""
    return "\n" not in text and (text.lower().endswith((".mfotl", *_MODEL_SUFFIXES)) or os.path.isfile(text))  # noqa: PTH113


@dataclass(frozen=True)
class SpecReader:
    """Turns the parts of a specification into entries. `predicates` are those of a MonPoly signature."""

    templates: Templates
    reading: Reading = "amended"
    predicates: Collection[str] | None = None

    def _is_model(self, text: str) -> bool:
        lines = [line.strip() for line in text.splitlines() if not is_comment(line) and not line.startswith("/")]
        return bool(lines) and (
            lines[0].startswith(("activity ", "<?", "<model", "{")) or is_constraint(lines[0], self.templates)
        )

    def _formulas(self, text: str, source: str) -> list[Entry]:
        return list(self.entries(parse_properties(text, source, self.predicates)))

    def text(self, text: str, source: str = "") -> list[Entry]:
        """Read a constraint, a formula, or the content of a file of either."""
        if not self._is_model(text):
            return self._formulas(text, source)
        if "\n" in text.strip() or not is_constraint(text, self.templates):
            return list(self.entries(parse_model(text, source, self.templates)))
        return list(self.entries(parse_constraint(text.strip(), self.templates, Place(source))))

    def file(self, path: PathLike) -> list[Entry]:
        """Read a Declare model, or a file of formulas."""
        text, suffix = read_text(path), Path(path).suffix.lower()
        if not text.strip():
            raise MfotlError("the file is empty", Place(str(path)), "Give a Declare model or a .mfotl file.")
        if suffix == ".mfotl" or (suffix not in _MODEL_SUFFIXES and not self._is_model(text)):
            return self._formulas(text, str(path))
        model = parse_model(text, str(path), self.templates)
        if not model.constraints:
            warn("the model has no constraints", Place(str(path)))
        return list(self.entries(model))

    def entries(self, spec: Spec) -> Iterator[Entry]:
        """Yield the entries of any specification, in order."""
        if isinstance(spec, Entry):
            yield spec
        elif isinstance(spec, Constraint):
            yield Entry(str(spec), expand(spec, self.reading, self.templates), spec)
        elif isinstance(spec, Property):
            yield Entry(spec.name, spec.formula)
        elif isinstance(spec, s.Formula):
            yield Entry(str(spec), spec)
        elif isinstance(spec, str) and not names_a_file(spec):
            yield from self.text(spec)
        elif isinstance(spec, str | os.PathLike):
            yield from self.file(spec)
        else:
            for item in spec.constraints if isinstance(spec, Model) else spec:
                yield from self.entries(item)


def read_spec(
    spec: Spec,
    *,
    reading: Reading = "amended",
    templates: TemplateSource = None,
    predicates: Collection[str] | None = None,
) -> list[Entry]:
    """Return the named formulas of a specification."""
    return list(SpecReader(load_templates(templates), reading, predicates).entries(spec))
