"""Converting many words of a text at once, eight bytes at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.log.columns import Column, Ints, Mask, objects
from monitor.log.monpoly.words import decode

Bits = NDArray[np.uint64]

_ONES = np.uint64(0x0101010101010101)
# Entry k keeps the last k of eight bytes.
_LAST_BYTES = np.array([(1 << 64) - (1 << (64 - 8 * count)) for count in range(9)], dtype=np.uint64)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_MOST_DIGITS = 18
# The arrays for this many words stay in the processor's cache.
_CACHED = 1 << 14
# Longer words are compared one by one.
_MOST_BYTES = 128


@dataclass(frozen=True, eq=False)
class Spans:
    """Word `i` is the `lengths[i]` bytes before `stops[i]` in `data`, whose first eight bytes belong to no word."""

    data: bytes
    stops: Ints
    lengths: Ints

    def take(self, chosen: Ints | Mask | slice) -> Spans:
        """Return some of the words."""
        if isinstance(chosen, slice) or chosen.dtype == bool:
            return Spans(self.data, self.stops[chosen], self.lengths[chosen])
        return Spans(self.data, self.stops.take(chosen), self.lengths.take(chosen))

    def texts(self) -> list[str]:
        """Return the words."""
        data = self.data
        bounds = zip((self.stops - self.lengths).tolist(), self.stops.tolist(), strict=True)
        return [decode(data[start:stop]) for start, stop in bounds]

    def _block(self, number: int, flip: int = 0) -> Bits:
        """Return eight bytes of each word, counted from its end, each XORed with `flip`; zeros before its start."""
        everywhere: Bits = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
        block = everywhere[np.maximum(self.stops - 8 * (number + 1), 0)]
        block ^= _ONES * np.uint64(flip)
        return block & _LAST_BYTES.take(self.lengths - 8 * number, mode="clip")

    def decimals(self) -> tuple[Ints, Mask]:
        """Return the value of each word, and which ones are up to 18 digits with at most a minus before them."""
        if len(self.stops) > _CACHED:
            parts = [self.take(slice(at, at + _CACHED)).decimals() for at in range(0, len(self.stops), _CACHED)]
            return np.concatenate([values for values, _ in parts]), np.concatenate([plain for _, plain in parts])
        negative = np.frombuffer(self.data, np.uint8).take(self.stops - self.lengths) == ord("-")
        digits = Spans(self.data, self.stops, self.lengths - negative)
        plain = (digits.lengths > 0) & (digits.lengths <= _MOST_DIGITS)
        total = np.zeros(len(plain), dtype=np.uint64)
        for number in range((min(int(digits.lengths.max(initial=0)), _MOST_DIGITS) + 7) // 8):
            block: NDArray[Any] = digits._block(number, ord("0"))
            plain &= ((block + _ONES * 0x76) | block) & _ONES * 0x80 == 0
            # Join neighbouring digits, then pairs, then fours.
            block = (block * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
            block = (block * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
            total += (block * (10000 << 32 | 1) >> 32) * 10 ** (8 * number)
        values = total.view(np.int64)
        return np.negative(values, out=values, where=negative), plain

    def column(self) -> Column:
        """Return the words as text. Few of the column's values are repeats."""
        count = len(self.stops)
        blocks = [
            self._block(number) for number in range((min(int(self.lengths.max(initial=0)), _MOST_BYTES) + 7) // 8)
        ]
        hashes = self.lengths.astype(np.uint64)
        for block in blocks:
            hashes = ((hashes >> 32) ^ hashes ^ block) * _SCRAMBLE
        # Each word is stood for by the one that took its slot of a hash table, if the two are equal.
        stand_ins, pending = np.arange(count), np.flatnonzero(self.lengths <= _MOST_BYTES)
        table = np.empty(1 << count.bit_length(), dtype=np.int64)
        for _ in range(3):
            slots = (hashes.take(pending) >> (64 - count.bit_length())).view(np.int64)
            table[slots] = pending
            winners = table.take(slots)
            same = np.logical_and.reduce([part.take(winners) == part.take(pending) for part in (self.lengths, *blocks)])
            stand_ins[pending] = np.where(same, winners, pending)
            pending = pending[~same]
            hashes[pending] = (hashes[pending] ^ (hashes[pending] >> 32)) * _SCRAMBLE
        own = stand_ins == np.arange(count)
        return Column((np.cumsum(own) - 1).take(stand_ins), objects(self.take(own).texts()))
