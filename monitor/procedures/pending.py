"""The activations that have no verdict yet, indexed so that a target does not have to try them all."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from heapq import heappop, heappush

from monitor.procedures.conditions import Conditions
from monitor.procedures.events import Event
from monitor.procedures.values import Number

# Up to this many activations are tried one by one, which costs less than keeping an index.
FEW = 4


class _Index:
    """Finds candidates for targets that come in the order of reading.

    An activation waits in `young` until the time condition opens. It then joins the group of those with its values,
    oldest first, which is filed by the key of the correlation condition in a heap ordered by rank. It is dropped
    when it is met after it was settled, or after the time condition closed.
    """

    def __init__(self, conditions: Conditions, sign: int, pending: dict[Event, None]) -> None:
        self.conditions, self.sign, self.pending = conditions, sign, pending
        self.young: list[tuple[int, int, Event]] = []
        self.groups: dict[int, deque[Event]] = {}
        self.heaps: defaultdict[Hashable, list[tuple[Number, int]]] = defaultdict(list)
        self.now: int | None = None
        for activation in pending:
            self.add(activation)

    def add(self, activation: Event) -> None:
        heappush(self.young, (self.sign * activation._ticks, activation._row, activation))

    def _advance(self, now: int) -> None:
        self.now, side = now, self.conditions.activation_side
        while self.young and now - self.young[0][0] >= self.conditions.least:
            activation = heappop(self.young)[2]
            values = activation._values
            if id(values) in self.groups:
                self.groups[id(values)].append(activation)
            elif (key := side.key(values)) is not None:
                self.groups[id(values)] = deque([activation])
                heappush(self.heaps[key], (side.rank(values), id(values)))

    def candidates(self, target: Event) -> list[Event]:
        conditions, values, now = self.conditions, target._values, self.sign * target._ticks
        self._advance(now)
        heap, rank = self.heaps.get(conditions.target_side.key(values), []), conditions.target_side.rank(values)
        found: list[Event] = []
        kept = []
        while heap and heap[0][0] <= rank:
            entry = heappop(heap)
            group = self.groups[entry[1]]
            while group and (group[0] not in self.pending or now - self.sign * group[0]._ticks > conditions.most):
                group.popleft()
            if not group:
                del self.groups[entry[1]]
                continue
            kept.append(entry)
            if conditions.correlates is None or conditions.correlates(group[0]._values, values):
                found += group
        for entry in kept:
            heappush(heap, entry)
        return [activation for activation in dict.fromkeys(found) if activation in self.pending]


class Pending:
    """A set of activations, in the order in which they were added. It may change while it is iterated over."""

    __slots__ = ("_conditions", "_events", "_index", "_sign")

    def __init__(self, conditions: Conditions, backwards: bool) -> None:
        self._conditions, self._sign = conditions, -1 if backwards else 1
        self._events: dict[Event, None] = {}
        self._index: _Index | None = None

    def __len__(self) -> int:
        return len(self._events)

    def __contains__(self, event: object) -> bool:
        return event in self._events

    def __iter__(self) -> Iterator[Event]:
        return iter(tuple(self._events))

    def add(self, activation: Event) -> None:
        """Add an activation."""
        if self._index is not None and activation not in self._events:
            self._index.add(activation)
        self._events[activation] = None

    def discard(self, activation: Event) -> None:
        """Remove an activation, if it is there, without a verdict."""
        self._events.pop(activation, None)

    def answered_by(self, target: Event) -> list[Event]:
        """Return the activations, read no later than `target`, with which it is correlated and in time."""
        if not self._events:
            return []
        conditions, sign, found = self._conditions, self._sign, []
        correlates = conditions.correlates
        for activation in self._events if len(self._events) <= FEW else self._candidates(target):
            if conditions.least <= sign * (target._ticks - activation._ticks) <= conditions.most:
                if correlates is None or correlates(activation._values, target._values):
                    found.append(activation)
        return found

    def _candidates(self, target: Event) -> list[Event]:
        index = self._index
        if index is None or (index.now is not None and self._sign * target._ticks < index.now):
            index = self._index = _Index(self._conditions, self._sign, self._events)
        return index.candidates(target)

    def mirror(self) -> Pending:
        """Return an empty set for reading the case the other way."""
        return Pending(self._conditions, self._sign > 0)
