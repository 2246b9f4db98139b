"""The plan for LETPAST."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mfotl import syntax as s
from monitor.engines.columnar.arrays import Growing, no_ints, sort_with_order
from monitor.engines.columnar.context import Context, Relation
from monitor.engines.columnar.plans import Cost, Plan
from monitor.engines.columnar.rows import Found, Rows
from monitor.log.structure import atoms


@dataclass(eq=False)
class Recursion(Plan):
    """Tabulate the definition at the first point of every case, then at the second, and so on; then ask the body."""

    formula: s.LetPast
    definition: Plan
    body: Plan

    def describe(self) -> str:
        return "step through the time points"

    def own_cost(self) -> Cost:
        return Cost.PAIRS

    def _tabulate(self, context: Context) -> Context:
        log, formula = context.log, self.formula
        positions, columns = Growing(), [Growing() for _ in formula.parameters]
        starts, stops = np.zeros((2, log.event_count), dtype=np.int64)
        relation = Relation(starts, stops, [no_ints() for _ in columns], no_ints())
        inner = context.defining(formula.name, relation)
        points, ends = log.offsets[:-1], log.offsets[1:]
        if all(atom.name != formula.name for atom in atoms(formula.definition)):
            points, ends = context.everywhere.positions, context.everywhere.positions + 1
        while (running := points < ends).any():
            points, ends = points[running], ends[running]
            found = self.definition.run(inner, Rows(points))
            index, order = sort_with_order(found.index)
            bounds = len(positions.array) + index.searchsorted(np.arange(len(points) + 1))
            starts[points], stops[points] = bounds[:-1], bounds[1:]
            positions.extend(points[index])
            for column, name in zip(columns, formula.parameters, strict=True):
                column.extend(found.columns[name][order])
            relation.positions, relation.columns = positions.array, [column.array for column in columns]
            inner.cache.clear()
            points = points + 1
        return inner

    def inside(self, context: Context) -> Context:
        """Return the context in which the predicate is defined."""
        table = context.cached("recursion", replace(self.formula, body=s.TRUE), lambda: self._tabulate(context))
        # Under another definition, the table may stem from a context that lacks it.
        return context.defining(self.formula.name, table.defined[self.formula.name]) if context.defined else table

    def run(self, context: Context, rows: Rows) -> Found:
        return self.body.run(self.inside(context), rows)
