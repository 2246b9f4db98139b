"""Procedures that are wrong on purpose, each in one way. `diff` must catch them all."""

from monitor.procedures import Conjunction, Procedure
from monitor.procedures import catalogue as right


class _Response(Procedure):
    """A right one, in small parts."""

    template = "Response"

    def in_time(self, run, activation, target):
        return run.in_time(activation, target)

    def correlated(self, run, activation, target):
        return run.correlated(activation, target)

    def answered(self, run, event):
        pending = run.pending if event.is_target else ()
        return [each for each in pending if self.in_time(run, each, event) and self.correlated(run, each, event)]

    def fulfillment(self, event, run):
        for activation in self.answered(run, event):
            run.fulfill(activation)


class UpperEndLeftOut(_Response):
    def in_time(self, run, activation, target):
        return run.in_time(activation, target) and target.time - activation.time != run.constraint.interval.upper


class OpenUpperEndLetIn(_Response):
    def in_time(self, run, activation, target):
        return run.in_time(activation, target) or target.time - activation.time == run.constraint.interval.upper


class LowerEndLeftOut(_Response):
    def in_time(self, run, activation, target):
        return (
            run.in_time(activation, target) and not 0 < target.time - activation.time <= run.constraint.interval.lower
        )


class OpenLowerEndLetIn(_Response):
    def in_time(self, run, activation, target):
        return run.in_time(activation, target) or target.time - activation.time == run.constraint.interval.lower


class TimeCutToSeconds(_Response):
    def in_time(self, run, activation, target):
        return int(target.time) - int(activation.time) in run.constraint.interval


class EqualTimesAreNotLater(_Response):
    def in_time(self, run, activation, target):
        return run.in_time(activation, target) and target.time > activation.time


class TimeFromTheFirstPending(_Response):
    def in_time(self, run, activation, target):
        return run.in_time(next(iter(run.pending)), target)


class SwappedActivationAndTarget(_Response):
    def correlated(self, run, activation, target):
        return run.correlated(target, activation)


class ActivationConditionOnTheTarget(_Response):
    def correlated(self, run, activation, target):
        return target.meets_condition and run.correlated(activation, target)


class MissingEqualsMissing(_Response):
    def correlated(self, run, activation, target):
        if run.constraint.correlation == "same x" and activation.get("x") is target.get("x") is None:
            return True
        return run.correlated(activation, target)


class NumericTextIsNoNumber(_Response):
    def correlated(self, run, activation, target):
        alike = isinstance(activation.get("x"), str) == isinstance(target.get("x"), str)
        missing = None in (activation.get("x"), target.get("x"))
        return run.correlated(activation, target) and (alike or missing)


class OneActivationPerTarget(_Response):
    def answered(self, run, event):
        return super().answered(run, event)[:1]


class ForgetsAllButEight(_Response):
    def answered(self, run, event):
        return super().answered(run, event)[-8:]


class OnlyTheFirstTargetIsTried(_Response):
    def violation(self, event, run):
        if event.is_target:
            run.violate_pending()


class ActivationConditionIgnored(_Response):
    def activation(self, event, run):
        if event.matches("A"):
            run.pending.add(event)


class OnlyTheFirstOfASet(_Response):
    def activation(self, event, run):
        if event.is_activation and event.activity == run.constraint.parameters[0][0]:
            run.pending.add(event)


class ItsOwnTarget(_Response):
    def activation(self, event, run):
        super().activation(event, run)
        self.fulfillment(event, run)


class PendingIsDropped(_Response):
    def closing(self, run):
        for activation in run.pending:
            run.pending.discard(activation)


class PrecedenceReadForwards(right.Precedence):
    backwards = False


class PrecedenceActivatedByA(right.Precedence):
    activation_parameters, target_parameters = ("A",), ("B",)


class NotResponseNotSwapped(right.NotResponse):
    negated = False


class ChainSkipsBystanders(right.ChainResponse):
    reads = "relevant"


class LastActivationFulfillsChain(right.ChainResponse):
    def closing(self, run):
        for activation in run.pending:
            run.fulfill(activation)


class InterruptedByAnyA(right.AlternateResponse):
    reads = "all"

    def violation(self, event, run):
        if event.matches("A"):
            run.violate_pending()


class InterrupterServesAsTarget(right.AlternateResponse):
    fulfillment = right.Response.fulfillment


class TargetsNotResetAtActivation(Procedure):
    template = "Alternate Response"

    def opening(self, run):
        self.possible = []

    def fulfillment(self, event, run):
        if event.is_activation:
            self.closing(run)
        elif event.is_target:
            self.possible.append(event)

    def closing(self, run):
        for activation in run.pending:
            if any(run.correlated(activation, each) and run.in_time(activation, each) for each in self.possible):
                run.fulfill(activation)
        run.violate_pending()


class StateNotResetBetweenCases(right.Existence):
    total = 0

    def closing(self, run):
        self.total += len(run.pending)
        super().closing(run)

    def accepts(self, total, count):
        return self.total >= count


class RespondedExistenceLooksBackOnly(right.RespondedExistence):
    closing = Procedure.closing


class AbsenceOffByOne(right.Absence):
    def accepts(self, total, count):
        return total <= count


class OnlyTheSurplusViolates(right.Absence):
    def closing(self, run):
        if len(run.pending) >= run.count > 0:
            for activation in list(run.pending)[: run.count - 1]:
                run.fulfill(activation)
            run.violate_pending()
        else:
            super().closing(run)


class ExistenceHoldsVacuously(right.Existence):
    def accepts(self, total, count):
        return total >= count or not total


class ExactlyIgnoresTime(right.Exactly):
    timed_from_start = False


class InitHoldsOnAnEmptyCase(right.Init):
    closing = Procedure.closing


half_a_succession = Conjunction("Succession", right.Response)
exclusive_choice_of_neither = Conjunction("Exclusive Choice", right._OnlyA, right._OnlyB)
