"""The time points of a log, as the incremental engine takes them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from monitor.engines.online.fallback import Predicate
from monitor.engines.online.history import Row, Tuples
from monitor.log.structure import Structure

_BLOCK = 2048


def tuples_of(structure: Structure, predicates: Sequence[Predicate], first: int = 0) -> Iterator[Tuples]:
    """Yield the tuples of each row from `first` on."""
    log = structure.log
    for start in range(first, log.event_count, _BLOCK):
        stop = min(start + _BLOCK, log.event_count)
        points: list[dict[int, list[Row]]] = [{} for _ in range(start, stop)]
        for number, (name, keys) in enumerate(predicates):
            if log.signature is None:
                rows = start + np.flatnonzero(structure.occurs(name, slice(start, stop)))
                columns = [structure.payload(key).take(rows) for key in keys]
            elif facts := log.facts.get(name):
                chosen = np.flatnonzero((start <= facts.positions) & (facts.positions < stop))
                rows, columns = facts.positions[chosen], [column.take(chosen) for column in facts.columns]
            else:
                continue
            for row, *values in zip(rows.tolist(), *(column.to_list() for column in columns), strict=True):
                points[row - start].setdefault(number, []).append(tuple(values))
        yield from points
