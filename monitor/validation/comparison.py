"""What constraints and formulas say about every trace up to a length: comparisons, examples, and flaws of a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from declare2mfotl.templates import Reading, Templates
from mfotl.errors import MfotlError, warn
from monitor.conformance.specification import Entry, Spec, TemplateSource, load_templates, read_spec
from monitor.log.vocabulary import Lifecycle
from monitor.validation.symbolic.limits import Clock, UndecidedError, events
from monitor.validation.symbolic.search import Search

__all__ = ["Comparison", "UndecidedError", "compare"]

Relation = Literal["equivalent", "stronger", "weaker", "incomparable"]

DEFAULT_BOUND = 8
DEFAULT_TIME_LIMIT = 60.0
# The default bound grows with a template's count, up to this.
_LARGEST_DEFAULT = 24
_SENTENCES = {
    "equivalent": "each implies the other",
    "stronger": "left implies right",
    "weaker": "right implies left",
    "incomparable": "neither implies the other",
}


def choose_bound(bound: int | None, entries: Sequence[Entry], templates: Templates, needed: int = 0) -> int:
    """Return the bound that was asked for, or else one that leaves room for each count and for `needed` events."""
    counts = [templates.resolve(each.constraint.template)[1] for each in entries if each.constraint]
    if bound is None:
        bound = max(DEFAULT_BOUND, min(max([needed, *(count + 1 for count in counts)]), _LARGEST_DEFAULT))
    if max(counts, default=0) > max(bound, 1):
        warn(
            f"a constraint counts to {max(counts)}, but only traces of up to {events(bound)} are searched; see --bound"
        )
    return bound


def read_entries(spec: Spec, reading: Reading, templates: Templates) -> list[Entry]:
    """Read a specification that must not be empty."""
    entries = read_spec(spec, reading=reading, templates=templates)
    if not entries:
        raise MfotlError("there is no constraint or formula", remedy="Give one like 'Response[a, b]', or a file.")
    return entries


@dataclass(frozen=True)
class Comparison:
    """How left relates to right on all traces of up to `bound` events; `stronger` means that left implies right.

    `only_left` and `only_right` are shortest inline traces that satisfy just that side, or None if there is none.
    """

    relation: Relation
    bound: int
    only_left: str | None
    only_right: str | None

    def to_dict(self) -> dict[str, Any]:
        """Return what `compare --format json` prints."""
        return asdict(self)

    def __str__(self) -> str:
        lines = [f"{self.relation} on traces of up to {events(self.bound)}: {_SENTENCES[self.relation]}"]
        sides = (("only left: ", self.only_left), ("only right:", self.only_right))
        return "\n".join(lines + [f"{label} {describe_trace(trace)}" for label, trace in sides if trace is not None])


def describe_trace(trace: str) -> str:
    """Return an inline trace as it is shown to a reader."""
    return "{}  (the empty trace)" if trace == "{}" else trace


def compare(
    left: Spec,
    right: Spec,
    *,
    bound: int | None = None,
    reading: Reading = "amended",
    left_reading: Reading | None = None,
    right_reading: Reading | None = None,
    templates: TemplateSource = None,
    carry: bool = True,
    lifecycle: Lifecycle = "complete",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Comparison:
    """Relate two constraints, closed formulas or files of them, on every trace of up to `bound` events.

    Raises `UndecidedError` if no answer can be vouched for, or none is found within `time_limit` seconds.
    """
    clock, known = Clock(time_limit), load_templates(templates)
    lefts = read_entries(left, left_reading or reading, known)
    entries = lefts + read_entries(right, right_reading or reading, known)
    search = Search(entries, choose_bound(bound, entries, known), clock, carry, lifecycle)
    first, second = range(len(lefts)), range(len(lefts), len(entries))
    only_left, only_right = search.find(first, second), search.find(second, first)
    relation: Relation
    if only_left is None:
        relation = "equivalent" if only_right is None else "stronger"
    else:
        relation = "weaker" if only_right is None else "incomparable"
    return Comparison(relation, search.bound, only_left, only_right)
