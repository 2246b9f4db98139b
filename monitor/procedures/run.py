"""What the steps of a procedure work on: the constraint, the trace, and the three sets of the paper's Algorithm 2."""

from __future__ import annotations

from collections.abc import Sequence

from declare2mfotl.model import Constraint
from monitor.procedures.conditions import Conditions
from monitor.procedures.events import Event
from monitor.procedures.pending import Pending


class Run:
    """The check of one constraint on the case at hand.

    `count` is the `n` of the template. `trace` holds the events that the procedure reads, in the order of reading.
    `pending` is empty when a case opens, and must be so again when it has closed.
    """

    __slots__ = ("_conditions", "_fulfilled", "_rejected", "_violated", "constraint", "count", "pending", "trace")

    def __init__(self, constraint: Constraint, count: int, conditions: Conditions, backwards: bool) -> None:
        self.constraint, self.count = constraint, count
        self.trace: Sequence[Event] = ()
        self.pending = Pending(conditions, backwards)
        self._conditions = conditions
        # The row of each settled activation, with the row of its target or -1.
        self._fulfilled: dict[int, int] = {}
        self._violated: dict[int, int] = {}
        self._rejected = False

    def correlated(self, activation: Event, target: Event) -> bool:
        """Whether the correlation condition holds."""
        correlates = self._conditions.correlates
        return correlates is None or correlates(activation._values, target._values)

    def in_time(self, activation: Event, target: Event) -> bool:
        """Whether the time between two events, in either order, meets the time condition."""
        return self._conditions.least <= abs(target._ticks - activation._ticks) <= self._conditions.most

    def fulfill(self, activation: Event, target: Event | None = None) -> None:
        """Count an activation as a fulfillment; it is no longer pending. `target` is the event that decided it."""
        self._fulfilled[activation._row] = -1 if target is None else target._row
        self.pending._events.pop(activation, None)

    def violate(self, activation: Event, target: Event | None = None) -> None:
        """Count an activation as a violation; it is no longer pending. `target` is the event that decided it."""
        self._violated[activation._row] = -1 if target is None else target._row
        self.pending._events.pop(activation, None)

    def violate_pending(self) -> None:
        """Count every pending activation as a violation."""
        if pending := self.pending._events:
            for activation in pending:
                self._violated[activation._row] = -1
            pending.clear()

    def violate_case(self) -> None:
        """Mark the case as violated, even if none of its activations is."""
        self._rejected = True
