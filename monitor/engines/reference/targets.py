"""The target of an activation: the time point that fulfilled or broke its obligation."""

from __future__ import annotations

from mfotl import syntax as s
from mfotl.traversal import children
from monitor.engines.reference.domain import Valuation, valuations_at
from monitor.engines.reference.semantics import Semantics


def find_target(semantics: Semantics, formula: s.Formula, i: int, v: Valuation) -> int | None:
    """Return the nearest witness of the first temporal operator that decides `formula` and has one."""
    holds = semantics.holds(formula, i, v)
    match formula:
        case s.Not() | s.Junction() | s.Implies() | s.Equiv():
            for index, operand in enumerate(children(formula)):
                flipped = isinstance(formula, s.Not) or (isinstance(formula, s.Implies) and index == 0)
                decides = isinstance(formula, s.Equiv) or semantics.holds(operand, i, v) == (holds != flipped)
                if decides and (target := find_target(semantics, operand, i, v)) is not None:
                    return target
        case s.Quantifier(variables, body) if holds == isinstance(formula, s.Exists):
            deciding = valuations_at(semantics, variables, body, holds, i, v)
            targets = (find_target(semantics, body, i, w) for w in deciding)
            return min((j for j in targets if j is not None), key=lambda j: (abs(j - i), j), default=None)
        case s.Step(_, body) if holds:
            (j,) = semantics.window(formula, i)
            further = find_target(semantics, body, j, v) if isinstance(body, s.Step | s.Window | s.Stretch) else None
            return j if further is None else further
        case s.Window() | s.Stretch() if holds == isinstance(formula, s.Eventually | s.Once | s.Until | s.Since):
            return next(
                j for j in semantics.window(formula, i) if semantics.holds(children(formula)[-1], j, v) == holds
            )
        case s.LetPast():
            return find_target(semantics.inside(formula), formula.body, i, v)
    return None
