"""The events worth trying on a formula, and logs of all short traces, or of random ones, that are made of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, count, permutations
from string import ascii_lowercase

import numpy as np

from mfotl import syntax as s
from mfotl.intervals import ANYTIME
from mfotl.traversal import subformulas, terms
from mfotl.variables import term_variables
from monitor.log.columns import Column, Ints
from monitor.log.log import CASE_PREFIX, MAX_TICKS, NAME, TIMESTAMP, Case, Log
from monitor.log.structure import atoms
from monitor.procedures.values import Datum

_TRACES_PER_LOG = 100_000
# A gap is tried only if this many of them in a row still fit a timestamp.
LONGEST_TRACE = 1000
# Values that comparisons and arithmetic tend to get wrong.
_ODD_VALUES: tuple[Datum, ...] = (0, 1, 2, -1, 1.0, 0.5, "1", "01", "10", "p", "q", "", 2**53 + 1, math.inf, math.nan)


def activity_names() -> Iterator[str]:
    """Yield a, b, c and so on, without end."""
    yield from ascii_lowercase
    yield from (f"a{number}" for number in count(1))


def _constants(term: s.Term) -> Iterator[Datum]:
    if isinstance(term, s.Const) and isinstance(term.value, int | float | str):
        yield term.value
    elif isinstance(term, s.Apply):
        yield 0  # So that a sum or a difference can meet the constant beside it.
        for argument in term.arguments:
            yield from _constants(argument)


def _constants_by_key(formula: s.Formula) -> dict[str, list[Datum]]:
    """Return the constants that each attribute is compared with, directly or by way of other attributes."""
    holders: dict[str, set[str]] = {}
    pairs = [pair for atom in atoms(formula) for pair in zip(atom.keys, atom.arguments, strict=False)]
    for key, argument in pairs:
        for name in term_variables(argument):
            holders.setdefault(name, set()).add(key)
    groups = [({key}, list(_constants(argument))) for key, argument in pairs]
    for part in subformulas(formula):
        if not isinstance(part, s.Atom) and terms(part):
            keys = {key for name in term_variables(*terms(part)) for key in holders.get(name, ())}
            groups.append((keys, [value for term in terms(part) for value in _constants(term)]))
    found = {}
    for key in dict.fromkeys(key for key, _ in pairs):
        reached = {key}
        while more := {other for keys, _ in groups if keys & reached for other in keys} - reached:
            reached |= more
        found[key] = [value for keys, values in groups if keys & reached for value in values]
    return found


def _distinct(values: Iterable[Datum]) -> tuple[Datum, ...]:
    return tuple({repr(value): value for value in values}.values())


def _around(constants: Sequence[Datum]) -> tuple[Datum, ...]:
    """Return no value, each constant, and values on either side of it."""
    numbers = [each + step for each in constants if isinstance(each, int | float) for step in (0, 1, -1)]
    texts = [each for each in constants if isinstance(each, str)]
    others = [max(texts) + "z"] if texts else [] if numbers else [0, 1]
    return _distinct([None, *numbers, *texts, *others])


def _odd(constants: Sequence[Datum]) -> tuple[Datum, ...]:
    """Return the odd values, numbers spelled as text, and values around the sums and products of two constants."""
    numbers = [each for each in _distinct(constants) if isinstance(each, int | float) and 0 < abs(each) < 2**64][:6]
    results = [each for x, y in permutations(numbers, 2) for each in (x + y, x - y, x * y, (x + 1) * y)]
    return _distinct([*_ODD_VALUES, *map(str, numbers), *_around(results)[1:]])


def _gaps(formula: s.Formula) -> tuple[list[Fraction], list[Fraction]]:
    """Return the distances at and beside each end of an interval, and then finer ones."""
    timed = (part for part in subformulas(formula) if isinstance(part, s.Temporal))
    intervals = {part.interval for part in timed} - {ANYTIME}
    ends = {end for interval in intervals for end in (interval.lower, interval.upper) if end is not None}
    if not ends:
        return [Fraction(1)], [Fraction(0), Fraction(1, 1000), Fraction(86400)]
    step = Fraction(1)
    while any(end % step for end in ends):
        step /= 10
    near = {end + shift for end in ends for shift in (-step, Fraction(0), step)} | {Fraction(0)}
    fine = {gap for end in ends for gap in (end - step / 10, end + step / 10, end / 2, end / 5)} | {step}
    return sorted(gap for gap in near if gap >= 0), sorted(gap for gap in fine - near if gap >= 0)


@dataclass(frozen=True)
class Alphabet:
    """An event has one of the `activities`, one of the `values` of each key, and one of the `gaps` before it.

    The last activity is one that the formula does not mention. Random traces also draw on the odd values and gaps.
    """

    activities: tuple[str, ...]
    values: Mapping[str, tuple[Datum, ...]]
    gaps: tuple[Fraction, ...]
    odd_values: Mapping[str, tuple[Datum, ...]]
    odd_gaps: tuple[Fraction, ...]
    # The attributes that each activity has in small traces. In random ones, every activity has them all.
    keys: tuple[frozenset[str], ...]

    @staticmethod
    def of(formula: s.Formula, activities: Iterable[str] = ()) -> Alphabet:
        """Return the alphabet of a formula, with some `activities` that it may not mention."""
        names = [*activities, *(atom.name for atom in atoms(formula) if atom.name != s.ANY_ACTIVITY)]
        taken = {name.casefold() for name in names}
        names = [*dict.fromkeys(names), next(name for name in activity_names() if name not in taken)]
        constants = _constants_by_key(formula)
        values = {key: _around(constants[key]) for key in constants if key not in (NAME, TIMESTAMP, CASE_PREFIX + NAME)}
        odd = {key: _odd(constants[key]) for key in values}

        def keys_of(name: str) -> frozenset[str]:
            read = {key for atom in atoms(formula) if atom.name in (name, s.ANY_ACTIVITY) for key in atom.keys}
            # A lone attribute is cheap enough to try where the formula does not read it, as a wrong procedure may.
            return frozenset(key for key in values if key in read or (len(values) == 1 and name != names[-1]))

        gaps, odd_gaps = _gaps(formula)
        longest = Fraction(MAX_TICKS // LONGEST_TRACE, math.lcm(*(gap.denominator for gap in gaps + odd_gaps)))
        return Alphabet(
            tuple(names),
            values,
            tuple(gap for gap in gaps if gap < longest),
            odd,
            tuple(gap for gap in odd_gaps if gap < longest),
            tuple(map(keys_of, names)),
        )

    def _choices(self, key: str) -> list[int]:
        """Return, for each activity, how many values of a key its events can have; the first is no value."""
        return [len(self.values[key]) if key in keys else 1 for keys in self.keys]

    @cached_property
    def _starts(self) -> list[int]:
        """The distinct events, times aside, are numbered: these are the first of each activity, and their number."""
        return [0, *accumulate(math.prod(len(self.values[key]) for key in keys) for keys in self.keys)]

    @property
    def _letters(self) -> int:
        return self._starts[-1]

    def _totals(self, bound: int) -> list[int]:
        """Return the number of traces of up to 0, 1, ... `bound` events."""
        later = self._letters * len(self.gaps)
        return list(accumulate([1, *(self._letters * later**length for length in range(bound))]))

    def count(self, bound: int) -> int:
        """Return the number of traces of up to `bound` events."""
        return self._totals(bound)[-1]

    def small_traces(self, bound: int) -> Iterator[Log]:
        """Yield logs that hold every trace of up to `bound` events once, the shortest first."""
        totals = np.array([0, *self._totals(bound)])
        if not bound:
            yield Log.from_cases([Case("1")])
            return
        radix, starts = self._letters * len(self.gaps), np.array(self._starts)
        for start in range(0, totals[-1], _TRACES_PER_LOG):
            # The events of a trace are the digits of its rank among those of its length.
            numbers = np.arange(start, min(start + _TRACES_PER_LOG, totals[-1]))
            lengths = np.searchsorted(totals, numbers, side="right") - 1
            following = np.repeat(np.cumsum(lengths), lengths) - np.arange(lengths.sum()) - 1
            digits = np.repeat(numbers - totals[lengths], lengths) // radix**following % radix
            gaps, letters = digits // self._letters, digits % self._letters
            activities = np.searchsorted(starts, letters, side="right") - 1
            payloads, values = letters - starts[activities], {}
            for key in self.values:
                payloads, values[key] = np.divmod(payloads, np.array(self._choices(key))[activities])
            yield self._log(lengths, activities, gaps, values)

    def random_traces(self, generator: np.random.Generator, traces: int, longest: int) -> Log:
        """Return a log of random traces, shortest first. Each has its own bias, so that runs and repeats are common."""
        lengths = np.sort((generator.random(traces) ** 2 * longest).astype(np.int64) + 1)

        def draw(usual: Sequence[object], odd: Sequence[object] = ()) -> Ints:
            bias = generator.dirichlet([0.8] * len(usual) + [1 / max(len(odd), 4)] * len(odd), traces)
            limits = np.repeat(bias.cumsum(axis=1)[:, :-1], lengths, axis=0)
            return (generator.random((len(limits), 1)) > limits).sum(axis=1)

        values = {key: draw(self.values[key], self.odd_values[key]) for key in self.values}
        return self._log(lengths, draw(self.activities), draw(self.gaps, self.odd_gaps), values)

    def _log(self, lengths: Ints, activities: Ints, gaps: Ints, values: Mapping[str, Ints]) -> Log:
        """Return the log whose events have these indexes into the activities, gaps and values."""
        seconds = self.gaps + self.odd_gaps
        ticks_per_second = math.lcm(*(gap.denominator for gap in seconds))
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        # The running sum may wrap around; the differences within a trace are right all the same.
        elapsed = np.cumsum(np.array([int(gap * ticks_per_second) for gap in seconds], dtype=np.int64)[gaps])
        return Log(
            case_ids=Column.plain(np.arange(1, len(lengths) + 1)),
            offsets=offsets,
            times=elapsed - elapsed[np.repeat(offsets[:-1], lengths)],
            ticks_per_second=ticks_per_second,
            activities=Column.of(self.activities).take(activities),
            attributes={key: Column.of(self.values[key] + self.odd_values[key]).take(values[key]) for key in values},
        )
