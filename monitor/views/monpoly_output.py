"""Answers in MonPoly's output format."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfotl.values import Pattern, Value
from monitor.engines.columnar.arrays import changes, number_groups
from monitor.engines.protocol import Answers
from monitor.log.columns import Column, Ints, objects
from monitor.log.monpoly.words import encode

_ROWS_AT_A_TIME = 1 << 17


def format_value(value: Value) -> bytes:
    """Spell a value: floats as C's `%g` does, and text in quotes with nothing escaped."""
    if isinstance(value, float):
        return b"-nan" if math.isnan(value) and math.copysign(1, value) < 0 else b"%g" % value
    if isinstance(value, Pattern):
        return b'r"%s"' % encode(value.text)
    return b'"%s"' % encode(value) if isinstance(value, str) else str(value).encode()


def format_line(timestamp: int, point: int, tuples: Sequence[Sequence[Value]]) -> bytes:
    """Return the line of one time point. `tuples` are in order; a closed formula that holds has one, which is empty."""
    cells = (b"(%s)" % b",".join(map(format_value, row)) if row else b"true" for row in tuples)
    return b"@%d (time point %d): %s\n" % (timestamp, point, b" ".join(cells))


def _cells(column: Column, before: bytes, after: bytes) -> NDArray[np.object_]:
    """Spell each row between two texts, with one call for each distinct value."""
    plain = column.values.dtype == np.int64
    groups, first = number_groups(column.values[column.codes] if plain else column.codes.astype(np.int64))
    values = column.values[column.codes[first]].tolist()
    if plain:
        return objects(((b"%s%%d%s\0" % (before, after)) * len(values) % tuple(values)).split(b"\0"))[groups]
    return objects([before + format_value(value) + after for value in values])[groups]


def format_answers(answers: Answers, stamps: NDArray[Any], first_point: int = 0) -> Iterator[bytes]:
    """Yield the output for answers that are `in_order`. Row `i` has `stamps[i]` and the number `first_point + i`."""
    opens = changes(answers.rows)
    closes = np.append(opens[1:], True)
    columns = list(answers.valuation.values())
    for start in range(0, len(answers.rows), _ROWS_AT_A_TIME):
        part = slice(start, start + _ROWS_AT_A_TIME)
        rows: Ints = answers.rows[part]
        points = rows[opens[part]]
        pieces = np.full((len(rows), len(columns) + 2), b"", dtype=object)
        heads = zip(stamps[points].tolist(), (points + first_point).tolist(), strict=True)
        pieces[opens[part], 0] = objects([f"@{stamp} (time point {point}):".encode() for stamp, point in heads])
        for index, column in enumerate(columns, 1):
            pieces[:, index] = _cells(column.take(part), b" (" if index == 1 else b",", b")" * (index == len(columns)))
        pieces[closes[part], -1] = b"\n" if columns else b" true\n"
        yield b"".join(pieces.ravel().tolist())
