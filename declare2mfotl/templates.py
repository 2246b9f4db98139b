"""Templates as text: reading them, and finding one by any of its names."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from importlib import resources
from typing import Literal

from mfotl import syntax as s
from mfotl.definitions import unfold_definitions
from mfotl.errors import MfotlError, Place, nearest
from mfotl.intervals import Interval
from mfotl.lexer import RESERVED
from mfotl.parser import parse
from mfotl.properties import is_comment, split_lines
from mfotl.spelling import LETTERS
from mfotl.variables import rename_apart

Reading = Literal["amended", "table"]

FORMAT_VERSION = 1
# Stands for `[I]` in a template's formula, and is recognised by identity.
TIME_PARAMETER = Interval(Fraction(0), None)
# What a constraint can have that makes two formulas of one template differ.
CIRCUMSTANCES = ("overlap", "self-target", "time", "data", "count")
COUNT = "n"

_HEADER = re.compile(r"\s*+template\s++((?:\s*+[^\s():])++)\s*+\(([^()]*+)\)\s*+:")
_VARIANT = re.compile(r"\s*+(?=\w)(table\b)?\s*+(?:unless\s++([\w\s,-]++))?:(?!\S)")
# A text, a comment, or a letter that could be an operator or a parameter with its payload.
_LETTER_CALL = re.compile(rf'"(?:[^"\\]|\\.)*"|#.*|\b([{"".join(LETTERS.values())}])(?=\s*\()')
_NO_PARAMETERS = RESERVED.difference(LETTERS.values()) | {"act", "corr", "_"}
_ALIASES = {
    "atleast": "existence",
    "participation": "existence",
    "atmostone": "absence2",
    "exactlyone": "exactly1",
}
_SHAPE = "A template looks like this: `template Name(A, B):`, and its formula below."


def normalise(name: str) -> str:
    """Reduce a template's name to its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", name.casefold())


@dataclass(frozen=True)
class Variant:
    """One formula of a template. The amended reading may use it `unless` one of those circumstances arises."""

    text: str
    origin: Place
    parameters: tuple[str, ...]
    unless: frozenset[str] | None = frozenset()
    table: bool = False

    @property
    def lines(self) -> list[str]:
        """The formula as it is written, without its margin and the lines of comment."""
        first, *rest = self.text.expandtabs(4).split("\n")
        below = textwrap.dedent("\n".join(line.rstrip() for line in rest if not is_comment(line))).splitlines()
        return below if is_comment(first) else [first.strip(), *below]

    @cached_property
    def formula(self) -> s.Formula:
        """The formula, over the template's parameters. One that is called F, say, is no operator."""
        text = _LETTER_CALL.sub(lambda found: f'"{found[1]}"' if found[1] in self.parameters else found[0], self.text)
        return rename_apart(unfold_definitions(parse(text, origin=self.origin, intervals={"I": TIME_PARAMETER})))


@dataclass(frozen=True)
class Template:
    """A named formula over activity parameters and, if `counted`, a number `n`."""

    name: str
    parameters: tuple[str, ...]
    counted: bool
    meaning: str
    variants: tuple[Variant, ...] = field(repr=False)

    def choose(self, reading: Reading, circumstances: frozenset[str]) -> Variant:
        """Return the printed formula for `table`, and else the last one that is valid in these circumstances."""
        printed = [variant for variant in self.variants if variant.table and reading == "table"]
        valid = [each for each in self.variants if each.unless is not None and not each.unless & circumstances]
        return (printed or valid)[-1]


class Templates:
    """A collection of templates, in which a name is found in any spelling."""

    def __init__(self, templates: Mapping[str, Template]) -> None:
        self._templates = dict(templates)

    def __iter__(self) -> Iterator[Template]:
        return iter(self._templates.values())

    def find(self, name: str) -> tuple[Template, int] | None:
        """Return the template of that name, and the count that the name ends in, or 1."""
        key = normalise(name)
        if key not in self._templates:
            key = re.sub("^non", "not", re.sub("^alt(?!ernate)", "alternate", _ALIASES.get(key, key)))
        if key in self._templates:
            return self._templates[key], 1
        if found := re.fullmatch(r"(.*?\D)([0-9]{1,18})", key):
            stem, count = ("absence", int(found[2]) + 1) if found[1] == "atmost" else (found[1], int(found[2]))
            template = self._templates.get(_ALIASES.get(stem, stem))
            if template and template.counted:
                return template, count
        return None

    def resolve(self, name: str, place: Place | None = None) -> tuple[Template, int]:
        """Like `find`, but an unknown name is an error."""
        if found := self.find(name):
            return found
        remedy = f"{nearest(name, (each.name for each in self))} Add your own with --templates FILE."
        raise MfotlError(f"there is no template called {name!r}", place, remedy)

    def extended(self, text: str, source: str = "") -> Templates:
        """Return these templates and those that `text` defines, which are checked."""
        from declare2mfotl.expansion import check_template

        templates, added = dict(self._templates), list(_read(text, source))
        for template in added:
            counted = re.fullmatch(r"(.*?)[0-9]+", normalise(template.name))
            if normalise(template.name) in templates or (counted and Templates(templates).find(counted[0])):
                place = template.variants[0].origin
                raise MfotlError(f"there is already a template called {template.name!r}", place, "Rename yours.")
            templates[normalise(template.name)] = template
        result = Templates(templates)
        # All are parsed first, so that a fault in one is not blamed on another that uses it.
        for template in added:
            with _inside(template.name, template.variants[0].origin):
                _ = [variant.formula for variant in template.variants]
        for template in added:
            with _inside(template.name, template.variants[0].origin):
                check_template(template, result)
        return result


@contextmanager
def _inside(name: str, origin: Place) -> Iterator[None]:
    """Name the template in an error, and give it a place in the template's file."""
    try:
        yield
    except MfotlError as error:
        place = error.place if error.place and error.place.source == origin.source else origin
        raise MfotlError(f"in the template {name}: {error.cause}", place, error.remedy) from None


def _names(header: re.Match[str], place: Place) -> tuple[str, ...]:
    """Return what stands in the parentheses of a template's first line, which is checked."""
    names = tuple(name.strip() for name in header[2].split(",")) if header[2].strip() else ()
    if not re.fullmatch(r"\w[\w -]*", header[1]):
        raise MfotlError("no constraint can spell this name", place, "Use letters, digits, blanks and hyphens.")
    if COUNT in names and header[1][-1].isdigit():
        raise MfotlError(f"the name ends in a digit, where a constraint writes its {COUNT}", place, "Rename it.")
    for name in names:
        if names.count(name) > 1 or not name.isidentifier() or name in _NO_PARAMETERS:
            remedy = "Parameters are distinct names, other than act, corr and the keywords."
            raise MfotlError(f"{name!r} cannot be a parameter{' twice' * (names.count(name) > 1)}", place, remedy)
    return names


def _variants(
    lines: list[str], start: int, end: int, header: re.Match[str], source: str, names: tuple[str, ...]
) -> Iterator[Variant]:
    marks = [(start, header)] + [(row, found) for row in range(start + 1, end) if (found := _VARIANT.match(lines[row]))]
    for (row, found), stop in zip(marks, [row for row, _ in marks[1:]] + [end], strict=True):
        text, origin = "\n".join(lines[row:stop])[found.end() :], Place(source, row + 1, found.end() + 1, lines[row])
        if found is header:
            yield Variant(text, origin, names)
            continue
        unless = frozenset(word.strip() for word in found[2].split(",")) if found[2] else None
        for word in sorted((unless or frozenset()).difference(CIRCUMSTANCES)):
            raise MfotlError(f"unknown circumstance {word!r}", origin, f"Use {', '.join(CIRCUMSTANCES)}.")
        yield Variant(text, origin, names, unless, bool(found[1]))


def _read(text: str, source: str) -> Iterator[Template]:
    lines = split_lines(text, source, FORMAT_VERSION)
    statements = [row for row, line in enumerate(lines) if not is_comment(line)]
    if not statements:
        raise MfotlError("there is no template", Place(source), _SHAPE)
    starts = [row for row in statements if row == statements[0] or re.match(r"\s*template\s", lines[row])]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        header, place = _HEADER.match(lines[start]), Place(source, start + 1, None, lines[start])
        if not header or not normalise(header[1]):
            if named := re.match(r"\s*template\s+(\w[\w -]*)", lines[start]):
                raise MfotlError(f"in the template {named[1].strip()}: its first line is malformed", place, _SHAPE)
            raise MfotlError("this is not the first line of a template", place, _SHAPE)
        with _inside(header[1], place):
            names = _names(header, place)
            variants = tuple(_variants(lines, start, end, header, source, names))
        first = start
        while first and lines[first - 1].lstrip().startswith("#"):
            first -= 1
        meaning = " ".join(line.strip().lstrip("#").strip() for line in lines[first:start])
        yield Template(header[1], tuple(name for name in names if name != COUNT), COUNT in names, meaning, variants)


@cache
def builtin_templates() -> Templates:
    """Return the Declare catalogue."""
    text = resources.files("declare2mfotl").joinpath("catalogue.templates").read_text("utf-8")
    return Templates({normalise(template.name): template for template in _read(text, "catalogue.templates")})
