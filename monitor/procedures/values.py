"""Comparison and arithmetic in data conditions, written a second time on purpose: the engines have their own.

None stands for an attribute without a value, and for arithmetic on something that is no number.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any

Number = int | float
Datum = int | float | str | None

# Longer numerals are read as floats: Python refuses to read integers that are much longer.
_LONGEST_INTEGER = 4000


@lru_cache(maxsize=1 << 16)
def _spelled(text: str) -> Number | None:
    if not set(text) <= set("0123456789+-.eE"):
        return None
    digits = text.lstrip("+-")
    try:
        return int(text) if digits.isdigit() and len(digits) <= _LONGEST_INTEGER else float(text)
    except ValueError:
        return None


def number(datum: Datum) -> Number | None:
    """Return the number that a datum is or spells, if any."""
    return _spelled(datum) if isinstance(datum, str) else datum


def same(left: Datum, right: Datum) -> bool:
    """Two texts are the same letter for letter, and anything else as numbers. A NaN is the same as a NaN."""
    if isinstance(left, str) and isinstance(right, str):
        return left == right
    left, right = number(left), number(right)
    return left is not None and (left == right or (left != left and right != right))


def different(left: Datum, right: Datum) -> bool:
    """Both are there, and they are not the same."""
    return left is not None and right is not None and not same(left, right)


def likeness(datum: Datum) -> Hashable:
    """Return a key that data share if they are the same. Some that differ, like "1" and "01", share it too."""
    value = number(datum)
    return datum if value is None else value if value == value else "NaN"


def _ordered(holds: Callable[[Any, Any], bool]) -> Callable[[Datum, Datum], bool]:
    def relation(left: Datum, right: Datum) -> bool:
        first, second = number(left), number(right)
        if first is None or second is None:
            return isinstance(left, str) and isinstance(right, str) and holds(left, right)
        return holds(first, second)

    return relation


RELATIONS: dict[str, Callable[[Datum, Datum], bool]] = {
    "=": same,
    "!=": different,
    "<": _ordered(operator.lt),
    "<=": _ordered(operator.le),
    ">": _ordered(operator.gt),
    ">=": _ordered(operator.ge),
}


def _real(value: Number) -> float:
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def _quotient(left: Number, right: Number) -> float:
    """Divide as IEEE 754 does, where Python would raise."""
    if right:
        return left / right
    if left == 0 or left != left:
        return math.nan
    return math.inf if (left > 0) == (math.copysign(1, right) > 0) else -math.inf


def _remainder(left: Number, right: Number) -> Number:
    """Return the remainder, which has the sign of `left`; by zero it is zero."""
    if not right:
        return type(left)(0)
    size = abs(left) % abs(right)
    if isinstance(left, float):
        return math.copysign(size, left)
    return -size if left < 0 else size


_FUNCTIONS: dict[str, Callable[..., Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "MOD": _remainder,
    "neg": operator.neg,
    "i2f": _real,
}


def calculate(function: str, *operands: Datum) -> Number | None:
    """Apply a function of the condition language. Integers stay exact until they meet a float."""
    numbers = [value for value in map(number, operands) if value is not None]
    if len(numbers) < len(operands):
        return None
    exact = all(isinstance(value, int) for value in numbers)
    return _FUNCTIONS[function](*(numbers if exact else map(_real, numbers)))
