"""A procedure for each built-in template.

Response, Alternate Response and Chain Response follow the paper. As it says, a precedence template is its response
template read backwards, and a negative template is the positive one with the outcomes swapped.
"""

from __future__ import annotations

from mfotl.intervals import ANYTIME
from monitor.procedures.events import Event
from monitor.procedures.protocol import AnyProcedure, Conjunction, Procedure, Reads
from monitor.procedures.run import Run

__all__ = [
    "Absence",
    "AlternatePrecedence",
    "AlternateResponse",
    "ChainPrecedence",
    "ChainResponse",
    "Choice",
    "End",
    "Exactly",
    "Existence",
    "Init",
    "NotChainPrecedence",
    "NotChainResponse",
    "NotPrecedence",
    "NotRespondedExistence",
    "NotResponse",
    "Precedence",
    "RespondedExistence",
    "Response",
]


class Response(Procedure):
    """A target fulfills all the pending activations that it answers."""

    template = "Response"
    reads: Reads = "relevant"

    def fulfillment(self, event: Event, run: Run) -> None:
        if event.is_target:
            for activation in run.pending.answered_by(event):
                run.fulfill(activation, event)


class AlternateResponse(Procedure):
    """At most one activation is pending, until a target answers it or the next activation interrupts it.

    The paper gathers the possible targets, and tries them at the next activation; here each is tried as it comes.
    """

    template, reads = "Alternate Response", "relevant"

    def fulfillment(self, event: Event, run: Run) -> None:
        if event.is_target and not event.is_activation:
            for activation in run.pending.answered_by(event):
                run.fulfill(activation, event)

    def violation(self, event: Event, run: Run) -> None:
        if event.is_activation:
            run.violate_pending()


class ChainResponse(Response):
    """An activation that the next event does not fulfill is violated by it."""

    template, reads = "Chain Response", "next"

    def violation(self, event: Event, run: Run) -> None:
        run.violate_pending()


class RespondedExistence(Response):
    """Response, read backwards; the activations that this leaves pending get a second try, forwards."""

    template, backwards = "Responded Existence", True

    def closing(self, run: Run) -> None:
        if run.pending and len(run.trace) > 1:
            waiting = run.pending.mirror()
            for event in reversed(run.trace):
                for activation in waiting.answered_by(event) if event.is_target else ():
                    waiting.discard(activation)
                    run.fulfill(activation, event)
                if event in run.pending:
                    waiting.add(event)
        run.violate_pending()


class Precedence(Response):
    """Response, read backwards."""

    template, backwards = "Precedence", True
    activation_parameters, target_parameters = ("B",), ("A",)


class AlternatePrecedence(AlternateResponse):
    """Alternate Response, read backwards."""

    template, backwards = "Alternate Precedence", True
    activation_parameters, target_parameters = ("B",), ("A",)


class ChainPrecedence(ChainResponse):
    """Chain Response, read backwards."""

    template, backwards = "Chain Precedence", True
    activation_parameters, target_parameters = ("B",), ("A",)


class NotRespondedExistence(RespondedExistence):
    """Responded Existence, with the outcomes swapped."""

    template, negated = "Not Responded Existence", True


class NotResponse(Response):
    """Response, with the outcomes swapped."""

    template, negated = "Not Response", True


class NotPrecedence(Precedence):
    """Precedence, with the outcomes swapped."""

    template, negated = "Not Precedence", True


class NotChainResponse(ChainResponse):
    """Chain Response, with the outcomes swapped."""

    template, negated = "Not Chain Response", True


class NotChainPrecedence(ChainPrecedence):
    """Chain Precedence, with the outcomes swapped."""

    template, negated = "Not Chain Precedence", True


class Existence(Procedure):
    """Every occurrence is pending until the total is known; then all share one verdict."""

    template, reads, timed_from_start = "Existence", "relevant", True

    def accepts(self, total: int, count: int) -> bool:
        """Whether this total of occurrences is right."""
        return total >= count

    def closing(self, run: Run) -> None:
        if self.accepts(len(run.pending), run.count):
            for activation in run.pending:
                run.fulfill(activation)
        else:
            run.violate_pending()
            run.violate_case()


class Absence(Existence):
    """Existence, for a total below n."""

    template = "Absence"

    def accepts(self, total: int, count: int) -> bool:
        return total < count


class Exactly(Existence):
    """Existence, for a total of just n."""

    template = "Exactly"

    def accepts(self, total: int, count: int) -> bool:
        return total == count

    def closing(self, run: Run) -> None:
        if run.count == 1 and len(run.pending) > 1:  # Each has a target then: a neighbour that is one too many.
            occurrences = list(run.pending)
            for activation, other in zip(occurrences, [occurrences[1], *occurrences], strict=False):
                run.violate(activation, other)
        else:
            super().closing(run)


class Choice(Existence):
    """Existence of either parameter."""

    template, activation_parameters = "Choice", ("A", "B")


class Init(Procedure):
    """The first event is the one activation, whatever it is."""

    template, reads, timed_from_start = "Init", "ends", True
    end = 0

    def activation(self, event: Event, run: Run) -> None:
        if event is not run.trace[self.end]:
            return
        if event.is_activation:
            run.fulfill(event, None if run.constraint.interval == ANYTIME else run.trace[0])
        else:
            run.violate(event)

    def closing(self, run: Run) -> None:
        if not run.trace:
            run.violate_case()


class End(Init):
    """Init, for the last event."""

    template, end = "End", -1


class _RespondedExistenceOfB(RespondedExistence):
    activation_parameters, target_parameters = ("B",), ("A",)


class _NotRespondedExistenceOfB(_RespondedExistenceOfB):
    negated = True


class _OnlyA(NotRespondedExistence):
    timed_from_start = True


class _OnlyB(_NotRespondedExistenceOfB):
    timed_from_start = True


class _EitherOccurs(Choice):
    """Decides the case, and counts no activation."""

    def activation(self, event: Event, run: Run) -> None:
        return

    def closing(self, run: Run) -> None:
        if not run.trace:
            run.violate_case()


BUILT_IN: tuple[AnyProcedure, ...] = (
    *(globals()[name] for name in __all__),
    Conjunction("Succession", Response, Precedence),
    Conjunction("Alternate Succession", AlternateResponse, AlternatePrecedence),
    Conjunction("Chain Succession", ChainResponse, ChainPrecedence),
    Conjunction("Co-Existence", RespondedExistence, _RespondedExistenceOfB),
    Conjunction("Not Succession", NotResponse, NotPrecedence),
    Conjunction("Not Chain Succession", NotChainResponse, NotChainPrecedence),
    Conjunction("Not Co-Existence", NotRespondedExistence, _NotRespondedExistenceOfB),
    Conjunction("Exclusive Choice", _OnlyA, _OnlyB, _EitherOccurs),
)
