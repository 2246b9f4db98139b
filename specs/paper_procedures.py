"""The three procedures of Burattin, Maggi and Sperduti, step by step as they give them: no index, no skipping.

Try them with `mfotl diff --procedures specs/paper_procedures.py`, and then with `--reading table`.
"""

from monitor.procedures import Event, Procedure, Run


def answers(run: Run, activation: Event, event: Event) -> bool:
    """Whether an event is a target that meets the correlation condition and the time condition."""
    return event.is_target and run.correlated(activation, event) and run.in_time(activation, event)


class Response(Procedure):
    """A target fulfills every pending activation that it answers."""

    template = "Response"

    def fulfillment(self, event: Event, run: Run) -> None:
        for activation in run.pending:
            if answers(run, activation, event):
                run.fulfill(activation)


class AlternateResponse(Procedure):
    """Targets are gathered, and tried at the next activation or at the end."""

    template = "Alternate Response"

    def opening(self, run: Run) -> None:
        self.possible_targets: list[Event] = []

    def fulfillment(self, event: Event, run: Run) -> None:
        if event.is_activation:
            self._try_targets(run)
        if event.is_target:
            self.possible_targets.append(event)

    def violation(self, event: Event, run: Run) -> None:
        if event.is_activation:
            run.violate_pending()

    def activation(self, event: Event, run: Run) -> None:
        if event.is_activation:
            self.possible_targets = []
            run.pending.add(event)

    def closing(self, run: Run) -> None:
        self._try_targets(run)
        run.violate_pending()

    def _try_targets(self, run: Run) -> None:
        for activation in run.pending:
            if any(answers(run, activation, target) for target in self.possible_targets):
                run.fulfill(activation)


class ChainResponse(Response):
    """The event after an activation fulfills it or violates it."""

    template = "Chain Response"

    def violation(self, event: Event, run: Run) -> None:
        for activation in run.pending:
            if not answers(run, activation, event):
                run.violate(activation)
