"""The plan for MATCHP and MATCHF."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mfotl import syntax as s
from mfotl.variables import free_variables
from monitor.engines.columnar.context import Context
from monitor.engines.columnar.plans import Cost, Plan
from monitor.engines.columnar.rows import Rows
from monitor.log.columns import Mask

START, ACCEPT = 0, 1


@dataclass
class Automaton:
    """Thompson's automaton. An edge in `tests` stays at a time point where its formula holds; one in `moves` leaves."""

    size: int = 2
    tests: list[tuple[int, s.Formula, int]] = field(default_factory=list)
    moves: list[tuple[int, int]] = field(default_factory=list)

    def add(self, regex: s.Regex, source: int, target: int, past: bool) -> Automaton:
        """Add paths from `source` to `target` for a regular expression, read backwards if `past`."""
        match regex:
            case s.Skip():
                self.moves.append((source, target))
            case s.Test(body):
                self.tests.append((source, body, target))
            case s.Choice(parts):
                for part in parts:
                    self.add(part, source, target, past)
            case s.Concat(parts):
                states = [source, *range(self.size, self.size + len(parts) - 1), target]
                self.size += len(parts) - 1
                for part, before, after in zip(parts[::-1] if past else parts, states, states[1:], strict=False):
                    self.add(part, before, after, past)
            case s.Star(part):
                hub = self.size
                self.size += 1
                self.tests += [(source, s.TRUE, hub), (hub, s.TRUE, target)]
                self.add(part, hub, hub, past)
        return self


@dataclass(eq=False)
class Simulation(Plan):
    """Run the automaton from all rows at once, a time point at a time, until each has accepted or left its window."""

    formula: s.MatchFuture | s.MatchPast
    automaton: Automaton
    tests: list[Plan]

    def describe(self) -> str:
        return f"run an automaton of {self.automaton.size} states through the window"

    def own_cost(self) -> Cost:
        return Cost.PAIRS

    def _close(self, context: Context, rows: Rows, states: Mask) -> None:
        """Follow all tests that hold."""
        tried = np.zeros((len(self.tests), len(rows)), dtype=bool)
        progress = True
        while progress:
            progress = False
            for (source, _, target), plan, done in zip(self.automaton.tests, self.tests, tried, strict=True):
                if len(index := np.flatnonzero(states[source] & ~done)):
                    done[index] = progress = True
                    states[target, index] |= plan.test(context, rows.take(index))

    def test(self, context: Context, rows: Rows) -> Mask:
        formula, rows = self.formula, rows.only(free_variables(self.formula))
        start, stop = context.timeline.window(rows.positions, formula.interval, formula.past, False)
        holds = np.zeros(len(rows), dtype=bool)
        active = np.flatnonzero(start < stop)
        states = np.zeros((self.automaton.size, len(active)), dtype=bool)
        states[START] = True
        rows = rows.take(active)
        while len(active):
            self._close(context, rows, states)
            accepted = states[ACCEPT] & (start[active] <= rows.positions) & (rows.positions < stop[active])
            holds[active[accepted]] = True
            moved = np.zeros_like(states)
            for source, target in self.automaton.moves:
                moved[target] |= states[source]
            positions = rows.positions + (-1 if formula.past else 1)
            keep = (
                moved.any(axis=0)
                & ~accepted
                & (positions >= start[active] if formula.past else positions < stop[active])
            )
            active, states, rows = active[keep], moved[:, keep], Rows(positions, rows.columns).take(keep)
        return holds
