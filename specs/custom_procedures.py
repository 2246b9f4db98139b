"""Procedures for the templates in custom.templates."""

from monitor.procedures import Conjunction, Event, Procedure, Run
from monitor.procedures.catalogue import Precedence


class GuardedResponse(Procedure):
    """Response, except that a C violates whatever is still pending."""

    template = "Guarded Response"
    reads = "relevant"

    def fulfillment(self, event: Event, run: Run) -> None:
        if event.is_target:
            for activation in run.pending.answered_by(event):
                run.fulfill(activation, event)

    def violation(self, event: Event, run: Run) -> None:
        if event.matches("C"):
            run.violate_pending()


guarded_succession = Conjunction("Guarded Succession", GuardedResponse, Precedence)


class RateLimit(Procedure):
    """Each activation gets its verdict at once, from those before it."""

    template = "Rate Limit"
    reads = "relevant"

    def opening(self, run: Run) -> None:
        self.seen: list[Event] = []

    def activation(self, event: Event, run: Run) -> None:
        if event.is_activation:
            self.seen.append(event)
            if sum(run.in_time(earlier, event) for earlier in self.seen) <= run.count:
                run.fulfill(event)
            else:
                run.violate(event)
