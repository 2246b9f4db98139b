"""Formulas for the eye: abridged to fit a line, and typeset as HTML."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

from markupsafe import Markup, escape

from mfotl import syntax as s
from mfotl.errors import printable
from mfotl.printing import UnicodePrinter, format_formula, format_value
from mfotl.spelling import KEYWORDS, LETTERS
from mfotl.traversal import children, map_children
from mfotl.values import Value

MARKS = {True: "✓", False: "✗", None: "·"}
# Stands for what was left out. Every printer spells an atom, and none of the formula language has this name.
_GAP = s.Atom("…")


def _cut(formula: s.Formula, depth: int) -> s.Formula:
    """Leave out what lies below `depth`, but for the event that leads a conjunction."""
    if depth < 0:
        return _GAP
    if isinstance(formula, s.Quantifier) and isinstance(formula.body, s.And):
        return replace(formula, body=_cut(formula.body, depth))
    if isinstance(formula, s.Junction) and depth == 0:
        first = formula.operands[0]
        return type(formula)((first if isinstance(first, s.Atom) else _GAP, _GAP))
    return map_children(lambda child: _cut(child, depth - 1) if children(child) else child, formula)


def _plain(formula: s.Formula) -> str:
    return format_formula(formula, "unicode").replace('"…"', "…")


def unprimed(name: str) -> str:
    """Return the name of a recursive predicate as it was written, before `split_duties` primed it twice."""
    return re.sub(r"(?<=\w)(?:'(?:_[0-9]+)?){2}$", "", name)


def _as_written(formula: s.Formula) -> s.Formula:
    if isinstance(formula, s.Atom | s.Definition):
        formula = replace(formula, name=unprimed(formula.name))
    return map_children(_as_written, formula)


@lru_cache(maxsize=4096)
def abridge(formula: s.Formula, width: float = 72) -> s.Formula:
    """Return as much of a formula, from the top down, as fits in `width` characters; its operator at least."""
    formula = _as_written(formula)
    if len(_plain(formula)) <= width:
        return formula
    # A temporal operator says little without the event that it looks for.
    depth = int(isinstance(formula, s.Step | s.Window) and isinstance(formula.body, s.Quantifier | s.Junction))
    best = _cut(formula, depth)
    while len(_plain(longer := _cut(formula, depth + 1))) <= width:
        best, depth = longer, depth + 1
    return best


def abridged_text(formula: s.Formula, width: float = 72) -> str:
    """Spell an abridged formula with the paper's symbols."""
    return _plain(abridge(formula, width))


def _span(kind: str, text: str) -> str:
    return f'<span class="{kind}">{escape(printable(text))}</span>'


class _HtmlPrinter(UnicodePrinter):
    """Every piece of a formula that a user wrote passes through one of these methods, and is escaped there."""

    def sign(self, text: str) -> str:
        spelled = super().sign(text)
        return _span("kw", spelled) if spelled.isalnum() else str(escape(spelled))

    def variable(self, name: str) -> str:
        found = re.fullmatch(r"([a-z])_(\w+)", name)
        return f"<var>{found[1]}<sub>{found[2]}</sub></var>" if found else f"<var>{escape(printable(name))}</var>"

    def name(self, name: str) -> str:
        return name if name == _GAP.name else _span("act", name or "_")

    def key(self, key: str) -> str:
        return _span("key", key)

    def value(self, value: Value) -> str:
        return _span("val", format_value(value))

    def operator(self, formula: s.Temporal) -> str:
        keyword, strict = KEYWORDS[type(formula)], isinstance(formula, s.Window | s.Stretch) and formula.strict
        interval = self.interval(formula.interval).replace("*", "∞")
        return (
            f'<span class="op" title="{keyword}{", strict" * strict}"><b>{LETTERS.get(type(formula), keyword)}</b>'
            f"{'<sup>+</sup>' * strict}{f'<sub>{interval}</sub>' * bool(interval)}</span>"
        )


_PRINTER = _HtmlPrinter()


def typeset(formula: s.Formula, width: int | None = None) -> Markup:
    """Return a formula as HTML, abridged if a `width` is given."""
    return Markup(f'<span class="math">{_PRINTER.formula(abridge(formula, width) if width else formula)}</span>')


def typeset_operator(formula: s.Formula) -> Markup:
    """Return the label of a formula's root in its syntax tree."""
    signs = {s.Not: "¬", s.And: "∧", s.Or: "∨", s.Implies: "→", s.Equiv: "↔", s.Exists: "∃", s.Forall: "∀"}
    if isinstance(formula, s.Step | s.Window | s.Stretch):
        label = _PRINTER.operator(formula)
    elif type(formula) in signs:
        bound = formula.variables if isinstance(formula, s.Quantifier) else ()
        label = signs[type(formula)] + ", ".join(map(_PRINTER.variable, bound))
    else:
        label = _PRINTER.formula(map_children(lambda _: _GAP, formula))
    return Markup(f'<span class="math">{label}</span>')
