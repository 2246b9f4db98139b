"""How far back and how far ahead a formula looks, given the timestamps of a trace."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import lru_cache

from mfotl import syntax as s
from mfotl.intervals import ANYTIME, Interval
from mfotl.traversal import children, looks
from monitor.engines.online.pending import Gap


@lru_cache(maxsize=1024)
def _upper(interval: Interval, ticks_per_second: int) -> int | None:
    return interval.in_ticks(ticks_per_second)[1]


def earliest(formula: s.Formula, i: int, times: Sequence[int], ticks_per_second: int) -> int:
    """Return the first point that the value of `formula` at `i`, or at any later point, can depend on."""
    if i == 0 or not looks(formula, True):
        return i
    if isinstance(formula, s.LetPast):
        return 0
    if isinstance(formula, s.Previous):
        i -= 1
    elif isinstance(formula, s.Temporal) and formula.past:
        upper = _upper(formula.interval, ticks_per_second)
        i = 0 if upper is None else min(i, bisect_left(times, times[i] - upper))
    return min((earliest(child, i, times, ticks_per_second) for child in children(formula)), default=i)


def cutoff(formula: s.Formula, ticks_per_second: int) -> int | None:
    """Return a time from the first point after which a normalised formula is false, if it says so."""
    match formula:
        case s.Since(interval, _, s.Not(s.Previous(step, s.Truth(True)))) if step == ANYTIME:
            return _upper(interval, ticks_per_second)
        case s.Exists(_, body):
            return cutoff(body, ticks_per_second)
        case s.Junction(operands):
            limits = [limit for operand in operands if (limit := cutoff(operand, ticks_per_second)) is not None]
            if isinstance(formula, s.And):
                return min(limits, default=None)
            return max(limits) if len(limits) == len(operands) else None
    return None


def progress(
    formula: s.Formula,
    times: Sequence[int],
    now: int,
    ticks_per_second: int,
    gap: Gap,
    defined: Mapping[str, int] | None = None,
) -> int:
    """Return how many leading points have had their whole look-ahead read, if no later point is earlier than `now`.

    `gap` learns the times whose passing could add to them. `defined` is the progress of each recursive predicate.
    """
    count, defined = len(times), defined or {}
    if isinstance(formula, s.Atom):
        return defined.get(formula.name, count)
    if isinstance(formula, s.LetPast):
        # A predicate uses itself at earlier points only, so it never waits for itself.
        own = progress(formula.definition, times, now, ticks_per_second, gap, {**defined, formula.name: count})
        return progress(formula.body, times, now, ticks_per_second, gap, {**defined, formula.name: own})
    done = min(
        (progress(each, times, now, ticks_per_second, gap, defined) for each in children(formula)), default=count
    )
    if not isinstance(formula, s.Temporal) or formula.past:
        return min(count, done + isinstance(formula, s.Previous))
    upper = _upper(formula.interval, ticks_per_second)
    frontier = now if done == count else times[done]
    passed = 0 if upper is None else min(done, bisect_left(times, frontier - upper))
    if isinstance(formula, s.Next):
        passed = max(passed, done - 1)
    if upper is not None and done == count and passed < count:
        gap.note(int(times[passed]) + upper)
    return passed
