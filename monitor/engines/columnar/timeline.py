"""Time becomes position: an interval at a time point is a range of positions inside its case."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mfotl.intervals import ANYTIME, Interval
from monitor.engines.columnar.arrays import search
from monitor.log.columns import Ints, Mask
from monitor.log.log import MAX_TICKS
from monitor.log.structure import Structure


class Timeline:
    """The timestamps and case boundaries of a log."""

    def __init__(self, structure: Structure) -> None:
        self.log, self.times = structure.log, structure.times

    def _of_case(self, values: Ints, positions: Ints) -> Ints:
        return values.repeat(len(positions)) if len(values) == 1 else values.take(self.log.case_of.take(positions))

    def case_start(self, positions: Ints) -> Ints:
        """Return the first position of each one's case."""
        return self._of_case(self.log.offsets[:-1], positions)

    def case_stop(self, positions: Ints) -> Ints:
        """Return the position after the last of each one's case."""
        return self._of_case(self.log.offsets[1:], positions)

    @cached_property
    def _clock(self) -> tuple[Ints, int] | None:
        """A time that runs on through all cases, and the ticks in its unit. None if it would overflow."""
        starts = self.log.offsets[:-1][self.log.lengths > 0]
        if len(starts) == 1 and int(self.times[-1]) - int(self.times[0]) < MAX_TICKS // 2:
            return self.times, 1
        gaps = np.empty_like(self.times)
        np.subtract(self.times[1:], self.times[:-1], out=gaps[1:])
        gaps[starts] = 0
        unit = 1
        if gaps.sum(dtype=np.float64) >= MAX_TICKS / 2:
            unit = int(np.gcd.reduce(gaps))
            gaps //= unit
            if gaps.sum(dtype=np.float64) >= MAX_TICKS / 2:
                return None
        return np.cumsum(gaps, out=gaps), unit

    def _first_at(self, positions: Ints, distance: int) -> Ints:
        """Return the first position at least `distance` ticks after each; outside its case, any one on that side."""
        if self._clock is not None:
            clock, unit = self._clock
            shift = max(-MAX_TICKS, min(MAX_TICKS, -(-distance // unit)))
            if len(positions) > len(clock):  # Many rows share a position.
                return clock.searchsorted(clock + shift).take(positions)
            return search(clock, clock.take(positions) + shift)
        low, high, limit = self.case_start(positions), self.case_stop(positions), 2 * MAX_TICKS - 1
        while len(active := np.flatnonzero(low < high)):
            middle = (low[active] + high[active]) // 2
            early = self.times[middle] - self.times[positions[active]] < max(-limit, min(limit, distance))
            low[active[early]], high[active[~early]] = middle[early] + 1, middle[~early]
        return low

    def window(self, positions: Ints, interval: Interval, past: bool, strict: bool) -> tuple[Ints, Ints]:
        """Return the start and stop of the positions at a distance in `interval`; a stop is never below its start."""
        least, greatest = interval.in_ticks(self.log.ticks_per_second)
        if past:
            start, stop = self.case_start(positions), positions + (not strict)
            after, before = None if greatest is None else -greatest, 1 - least if least else None
        else:
            start, stop = positions + strict, self.case_stop(positions)
            after, before = least or None, None if greatest is None else greatest + 1
        if after is not None:
            start = np.clip(self._first_at(positions, after), start, stop)
        if before is not None:
            stop = np.clip(self._first_at(positions, before), start, stop)
        return start, stop

    def has_neighbour(self, positions: Ints, interval: Interval, past: bool) -> Mask:
        """Return which positions have a neighbour on that side, at a distance in `interval`."""
        inside: Mask = positions > self.case_start(positions) if past else positions + 1 < self.case_stop(positions)
        if interval == ANYTIME:
            return inside
        least, greatest = interval.in_ticks(self.log.ticks_per_second)
        distance = np.abs(self.times[positions + inside * (-1 if past else 1)] - self.times[positions])
        return inside & (distance >= least) & (True if greatest is None else distance <= greatest)
