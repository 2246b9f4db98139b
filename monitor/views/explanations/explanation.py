"""Why one case has its verdict under one constraint."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from mfotl import syntax as s
from mfotl.activations import Duties, Rule
from mfotl.intervals import ANYTIME
from mfotl.traversal import exists
from mfotl.values import sort_key
from monitor.conformance.outcomes import Outcome
from monitor.conformance.specification import Entry
from monitor.engines.reference.domain import Valuation
from monitor.log.structure import Structure
from monitor.views.explanations.condensing import condense
from monitor.views.explanations.grids import Grid, make_grid
from monitor.views.explanations.outlines import Line, outline
from monitor.views.explanations.proofs import Proof
from monitor.views.explanations.remarks import summary
from monitor.views.explanations.scenes import Scene, count, spell_valuation
from monitor.views.typeset import abridged_text

Kind = Literal["activation", "no activation", "vacuity", "requirement"]
# How many activations explain a whole case, and how many positions its truth table has, unless all are asked for.
MOST_ACTIVATIONS = 3
MOST_COLUMNS = 24


class Activation(NamedTuple):
    """An activation of the rule with the index `rule`, and the engine's verdict on it."""

    position: int
    rule: int
    valuation: Valuation
    fulfilled: bool


def activations_of(outcome: Outcome, rows: slice) -> list[Activation]:
    """Return the activations among some rows of a log, from an outcome with details, in order."""
    found = []
    for rule, verdicts in enumerate(outcome.verdicts):
        chosen = np.flatnonzero((verdicts.rows >= rows.start) & (verdicts.rows < rows.stop))
        columns = [column.take(chosen).to_list() for column in verdicts.valuation.values()]
        positions, fulfilled = (verdicts.rows[chosen] - rows.start).tolist(), verdicts.fulfilled[chosen].tolist()
        for position, verdict, *values in zip(positions, fulfilled, *columns, strict=True):
            found.append(Activation(position, rule, dict(zip(verdicts.valuation, values, strict=True)), verdict))
    return sorted(found, key=lambda each: (each.position, each.rule, list(map(sort_key, each.valuation.values()))))


@dataclass(frozen=True)
class Reason:
    """One ground for a verdict: what it is about (`title`), its gist in a few `points`, and its proof.

    An `activation` is proved by its obligation, and also has a `premise`. A `requirement` is a conjunct without
    activations. `vacuity` and `no activation` prove that a premise fails everywhere, or at one position.
    """

    kind: Kind
    holds: bool
    position: int
    valuation: Valuation
    title: str
    points: tuple[str, ...]
    proof: Proof = field(repr=False)
    premise: Proof | None = field(default=None, repr=False)

    @property
    def summary(self) -> str:
        """The points on one line."""
        return "; ".join(self.points)

    def _lines(self, scene: Scene, full: bool = False) -> list[Line]:
        """Return the outlines of the premise, if there is one, and of the proof."""
        if self.premise is None:
            return [outline(scene, self.proof, "", full)]
        return [outline(scene, self.premise, "premise", full), outline(scene, self.proof, "obligation", full)]


def _proved(scene: Scene, formula: s.Formula, i: int, v: Valuation) -> Proof:
    return condense(scene.prover, [scene.prover.prove(formula, i, v)])[0]


def _agree(agreed: bool, scene: Scene) -> None:
    if not agreed:
        raise AssertionError(f"a proof contradicts the engine on case {scene.log.case_id(scene.case)!r}: this is a bug")


def activation_reason(scene: Scene, activation: Activation) -> Reason:
    """Prove the verdict of an activation."""
    i, rule, v = activation.position, scene.duties.rules[activation.rule], activation.valuation
    premise, proof = _proved(scene, rule.premise, i, v), _proved(scene, rule.obligation, i, v)
    _agree(premise.holds and proof.holds == activation.fulfilled, scene)
    title = f"{'Fulfillment' if proof.holds else 'Violation'} at position {i} ({scene.label(i)})"
    title += f" with {spell_valuation(scene.by_attribute(v))}" if v else ""
    gist = summary(scene, proof)
    if isinstance(rule.obligation, s.Truth):
        gist = (*summary(scene, premise), "nothing more is asked" if proof.holds else "and that is forbidden")
    return Reason("activation", proof.holds, i, v, title, gist, proof, premise)


def _requirements(scene: Scene, i: int) -> Iterator[Reason]:
    for formula in scene.duties.others:
        proof = _proved(scene, formula, i, {})
        subject = "The formula" if formula == scene.formula else f"The conjunct {abridged_text(formula, 40)}"
        title = f"{subject} {'holds' if proof.holds else 'fails'}" + f" at position {i}" * (i > 0)
        yield Reason("requirement", proof.holds, i, {}, title, summary(scene, proof), proof)


def _inactive(scene: Scene, rule: Rule, i: int | None) -> Reason:
    premise = exists(rule.variables, rule.premise)
    proof = _proved(scene, s.Eventually(ANYTIME, premise) if i is None else premise, i or 0, {})
    _agree(not proof.holds, scene)
    if i is None:
        return Reason("vacuity", True, 0, {}, "No activation, so nothing can be violated", summary(scene, proof), proof)
    title = f"No activation at position {i} ({scene.label(i)})"
    return Reason("no activation", True, i, {}, title, summary(scene, proof), proof)


def case_reasons(scene: Scene, activations: Sequence[Activation], satisfied: bool, most: int | None) -> list[Reason]:
    """Return the grounds for a case's verdict, with at most `most` activations among them."""
    deciding = [each for each in activations if each.fulfilled == satisfied]
    requirements = list(_requirements(scene, 0))
    _agree(satisfied == all([*(each.fulfilled for each in activations), *(r.holds for r in requirements)]), scene)
    reasons = [activation_reason(scene, each) for each in deciding[:most]]
    reasons += [each for each in requirements if each.holds == satisfied]
    if satisfied and not activations:
        reasons += [_inactive(scene, rule, None) for rule in scene.duties.rules]
    return reasons


def position_reasons(scene: Scene, activations: Sequence[Activation], i: int) -> list[Reason]:
    """Return the verdicts of the activations at a position, violations first, or else why there are none."""
    here = sorted((each for each in activations if each.position == i), key=lambda each: each.fulfilled)
    if here:
        return [activation_reason(scene, each) for each in here]
    return [_inactive(scene, rule, i) for rule in scene.duties.rules] or list(_requirements(scene, i))


@dataclass(frozen=True, repr=False)
class Explanation:
    """The verdict of a case under a constraint, and its `reasons`. Print it, or show it in a notebook."""

    constraint: str
    case: str
    satisfied: bool
    reasons: tuple[Reason, ...]
    _scene: Scene
    _activations: Sequence[Activation]
    _full: bool

    @staticmethod
    def _of(
        structure: Structure, entry: Entry, duties: Duties, outcome: Outcome, case: int, at: int | None, full: bool
    ) -> Explanation:
        scene, satisfied = Scene(structure, case, duties), bool(outcome.satisfied[case])
        activations = activations_of(outcome, structure.log.rows(case))
        if at is None:
            reasons = case_reasons(scene, activations, satisfied, None if full else MOST_ACTIVATIONS)
        else:
            reasons = position_reasons(scene, activations, at)
        return Explanation(entry.name, structure.log.case_id(case), satisfied, tuple(reasons), scene, activations, full)

    @property
    def activations(self) -> int:
        """The number of activations in the case."""
        return len(self._activations)

    @property
    def violations(self) -> int:
        """The number of those that are violated."""
        return sum(not each.fulfilled for each in self._activations)

    @property
    def verdict(self) -> str:
        """The verdict in words, with its counts."""
        word = "satisfied" if self.satisfied else "violated"
        if not self._scene.duties.rules:
            return word
        if not self.activations:
            return (
                f"{word}, {'vacuously' if self.satisfied and not self._scene.duties.others else 'with no activation'}"
            )
        return f"{word}: {count(self.activations, 'activation')}, {count(self.violations, 'violation')}"

    def _columns(self, most: int = MOST_COLUMNS) -> list[int]:
        """Return the positions to show: those that the first reason singles out, and their neighbours."""
        length = len(self._scene.trace)
        if self._full or length <= most or not self.reasons:
            return list(range(length if self._full else min(length, most)))
        first = self.reasons[0]
        nodes = [each for node in first.proof.walk() for each in (node, node.near_miss) if each]
        marked = list(dict.fromkeys([first.position, *(n.positions[0] for n in nodes if len(n.positions) == 1)]))
        around = (i + side * gap for gap in range(most) for i in marked[: most // 2] for side in (1, -1))
        return sorted(list(dict.fromkeys(i for i in around if 0 <= i < length))[:most])

    def _grid(self, most: int = MOST_COLUMNS) -> Grid:
        anchor, chosen = (self.reasons[0].position, self.reasons[0].valuation) if self.reasons else (0, {})
        return make_grid(self._scene, self._columns(most), anchor, chosen)

    def to_text(self, table: bool = False) -> str:
        """Return the explanation for a terminal, with the truth table if `table`."""
        from monitor.views.explanations.formats import as_text

        return as_text(self, table)

    def to_latex(self, table: bool = False) -> str:
        """Return the explanation as a piece of LaTeX, which needs amsmath."""
        from monitor.views.explanations.formats import as_latex

        return as_latex(self, table)

    def to_dict(self, table: bool = False) -> dict[str, Any]:
        """Return the explanation's entry in `explain --format json`, with every step of its proofs."""
        from monitor.views.explanations.formats import as_dict

        return as_dict(self, table)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        from monitor.views.notebook import explanations_html

        return explanations_html([self])


class Explanations(tuple[Explanation, ...]):
    """A tuple of explanations that prints, and shows in a notebook, as all of them."""

    def __new__(cls, items: Iterable[Explanation] = ()) -> Explanations:
        """Collect explanations."""
        return super().__new__(cls, items)

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self))

    def _repr_html_(self) -> str:
        from monitor.views.notebook import explanations_html

        return explanations_html(self)
