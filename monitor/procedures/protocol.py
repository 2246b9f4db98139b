"""The five steps that check one template."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Protocol

from monitor.procedures.events import Event
from monitor.procedures.run import Run

STEPS = ("opening", "fulfillment", "violation", "activation", "closing")
SETTINGS = ("activation_parameters", "target_parameters", "backwards", "negated", "timed_from_start", "reads")
Reads = Literal["all", "relevant", "next", "ends"]


class Procedure(Protocol):
    """Checks a template. Subclass it, and write the steps that have something to do.

    For each case `opening` is called; then `fulfillment`, `violation` and `activation`, in this order, for each event;
    then `closing`. One object serves many cases, so `opening` must set up whatever state it keeps.
    """

    # The name of the template.
    template: str = ""
    # The parameters that `Event.is_activation` and `Event.is_target` go by; None means the first and the second.
    activation_parameters: tuple[str, ...] | None = None
    target_parameters: tuple[str, ...] | None = None
    # Read each case from its last event to its first.
    backwards: bool = False
    # Count fulfillments as violations, and violations as fulfillments.
    negated: bool = False
    # Measure the time condition from the first event of the case. An event outside it is no activation and no target.
    timed_from_start: bool = False
    # The events that matter; the others are skipped. `relevant`: activations, and events that match a parameter that
    # does not activate. `next`: activations, and the event read after each. `ends`: a case's first and last event.
    # Under `relevant` and `next`, a case without an activation is read as an empty one.
    reads: Reads = "all"

    def opening(self, run: Run) -> None:
        """Prepare for a case."""
        return

    def fulfillment(self, event: Event, run: Run) -> None:
        """Settle the pending activations that this event fulfills."""
        return

    def violation(self, event: Event, run: Run) -> None:
        """Settle the pending activations that this event violates."""
        return

    def activation(self, event: Event, run: Run) -> None:
        """Make this event pending, if it is an activation."""
        if event.is_activation:
            run.pending.add(event)

    def closing(self, run: Run) -> None:
        """Settle the activations that are still pending: unless this is overridden, as violations."""
        run.violate_pending()


@dataclass(frozen=True, init=False)
class Conjunction:
    """Checks a template that is a conjunction: each part reads the case, and contributes its own activations."""

    template: str
    parts: tuple[Procedure | type[Procedure], ...]

    def __init__(self, template: str, *parts: Procedure | type[Procedure]) -> None:
        self.__dict__.update(template=template, parts=parts)


AnyProcedure = Procedure | type[Procedure] | Conjunction
