"""The shortest trace that satisfies some formulas and violates others."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property

from mfotl import syntax as s
from mfotl.activations import Duties, split_duties
from mfotl.errors import MfotlError, warn
from mfotl.intervals import ANYTIME
from mfotl.traversal import conjunction, forall
from monitor.conformance.outcomes import formula_judge
from monitor.conformance.specification import Entry
from monitor.engines.reference.engine import ReferenceEngine
from monitor.log.inline import format_trace, parse_trace
from monitor.log.log import Case
from monitor.log.structure import Structure
from monitor.log.vocabulary import Lifecycle
from monitor.validation.symbolic.encoding import Encoding
from monitor.validation.symbolic.limits import Clock, UndecidedError, events
from monitor.validation.symbolic.names import Names, admit, folded
from monitor.validation.symbolic.solver import Model, Solver, load_z3
from monitor.validation.symbolic.terms import Bit, all_of, negate
from monitor.validation.symbolic.trace import Trace
from monitor.validation.symbolic.witnesses import polish, read_case

MAX_BOUND = 200
# The steps that z3 may spend on making a trace more readable, and how often it may propose a trace that is not real.
_WISH_EFFORT = 300_000
_ROUNDS = 60


def encodable(duties: Duties) -> s.Formula:
    """Return one formula for all that the engines evaluate, or refuse it."""
    rules = (
        s.Always(ANYTIME, forall(each.variables, s.Implies(each.premise, each.obligation))) for each in duties.rules
    )
    return admit(conjunction([*rules, *duties.others]))


class Problem:
    """All traces of one length, in a solver."""

    def __init__(self, names: Names, length: int, carry: bool, clock: Clock, context: object = None) -> None:
        self.trace = Trace(names, length, carry)
        self.encoding = Encoding(self.trace, clock)
        self.solver = Solver(clock, context)

    def solve(self, goals: Sequence[Bit], effort: int = 0) -> Model | bool:
        """Return what `Solver.solve` does, given all that is known of the trace by now."""
        self.solver.add(self.trace.facts)
        self.trace.facts.clear()
        return self.solver.solve(goals, effort)

    def plainest(self, goals: Sequence[Bit], model: Model, wishes: Sequence[Bit]) -> Model:
        """Return a model of the goals that grants each wish unless that conflicts with earlier ones."""
        granted = list(goals)
        for wish in wishes:
            found = model if model.holds(wish) else self.solve([*granted, wish], _WISH_EFFORT)
            if isinstance(found, Model):
                model = found
                granted.append(wish)
        return model


class Search:
    """Questions about all traces of up to `bound` events. Formulas are named by their positions in `entries`."""

    def __init__(
        self, entries: Sequence[Entry], bound: int, clock: Clock, carry: bool = True, lifecycle: Lifecycle = "complete"
    ) -> None:
        if not 0 <= bound <= MAX_BOUND:
            raise MfotlError(f"{bound} is no bound", remedy=f"Give a number of events from 0 to {MAX_BOUND}.")
        if lifecycle not in ("complete", "ignore"):
            raise MfotlError(f"{lifecycle!r} is no way to read lifecycles", remedy="Use complete or ignore.")
        self.entries, self.bound, self.clock, self.carry = entries, bound, clock, carry
        self._compiled = {entry.formula: split_duties(entry.formula) for entry in entries}
        self.names = Names([encodable(self._compiled[entry.formula]) for entry in entries], lifecycle)
        self._problems: dict[int, Problem] = {}
        spelled: dict[str, str] = {}
        for name in self.names.names:
            if (other := spelled.setdefault(folded(name), name)) != name:
                warn(f"{other!r} and {name!r} differ only in letter case, so in a trace with one of them both match it")

    @cached_property
    def _context(self) -> object:
        return load_z3().Context()

    def problem(self, length: int) -> Problem:
        """Return the traces of one length."""
        self.clock.length = length
        if length not in self._problems:
            self._problems[length] = Problem(self.names, length, self.carry, self.clock, self._context)
        return self._problems[length]

    def verdicts(self, trace: str, asked: Collection[int]) -> dict[int, bool]:
        """Return whether an inline trace satisfies some of the formulas, by the reference engine."""
        self.clock.left()
        log = parse_trace(trace)
        judge = formula_judge(ReferenceEngine(Structure(log, self.carry, self.names.lifecycle)), log, self._compiled)
        return {index: bool(judge(self.entries[index], False).satisfied[0]) for index in asked}

    def _serves(self, case: Case, satisfied: Collection[int], violated: Collection[int]) -> bool:
        try:
            verdicts = self.verdicts(format_trace([case]), {*satisfied, *violated})
        except UndecidedError:
            raise
        except MfotlError:  # A log cannot hold such times or numbers.
            return False
        return all(verdicts[index] for index in satisfied) and not (violated and all(map(verdicts.get, violated)))

    def _of_length(
        self, length: int, satisfied: Collection[int], violated: Collection[int], plain: bool
    ) -> Case | None:
        problem = self.problem(length)

        def holds(index: int) -> Bit:
            return problem.encoding.holds(self.names.formulas[index], 0, {})

        goals = [*map(holds, satisfied), not violated or negate(all_of(map(holds, violated)))]
        wishes = None
        for _ in range(_ROUNDS):
            model = problem.solve(goals)
            if model is False:
                return None
            if model is True:
                raise self._undecided(length, "z3 gave up", "Products and quotients of attributes are the usual cause.")
            if not plain and self._serves(case := read_case(problem.trace, model), satisfied, violated):
                return case
            wishes = wishes or problem.trace.wishes()
            plainest = problem.plainest(goals, model, wishes)
            for each in dict.fromkeys([plainest, model]):
                if self._serves(case := read_case(problem.trace, each), satisfied, violated):
                    return case
            corrections = problem.trace.rounder.corrections(plainest) or problem.trace.rounder.corrections(model)
            if not corrections:
                shown = format_trace([read_case(problem.trace, plainest)])
                reason = f"z3 proposes a trace like `{shown}`, which the reference engine does not confirm"
                raise self._undecided(length, reason, "It may need a text or a time that no log can hold.")
            problem.trace.facts += corrections
        raise self._undecided(
            length, "the answer depends on how floats are rounded", "Do the same arithmetic on both sides."
        )

    @staticmethod
    def _undecided(length: int, reason: str, hint: str) -> UndecidedError:
        shorter = f" Shorter traces were searched in full: see --bound {length - 1}." if length > 1 else ""
        return UndecidedError(f"undecided for traces of {events(length)}: {reason}", remedy=hint + shorter)

    def find(
        self, satisfied: Collection[int] = (), violated: Collection[int] = (), *, least: int = 0, plain: bool = True
    ) -> str | None:
        """Return a shortest trace that satisfies all of `satisfied` and not all of `violated`, or None if none does.

        It has at least `least` events, is made easy to read if `plain`, and has been replayed as it is returned.
        """
        for length in range(least, self.bound + 1):
            if (case := self._of_length(length, satisfied, violated, plain)) is not None:
                if plain:
                    case = polish(case, self.names.numbers, lambda each: self._serves(each, satisfied, violated))
                return format_trace([case])
        return None
