"""The domain of the logic, and what it means to compare two of its values."""

from __future__ import annotations

import enum
import math
import operator
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal


class Special(enum.Enum):
    """`MISSING` is an attribute without a value; `UNDEFINED` is a term without one, like `MISSING + 1`."""

    MISSING = "MISSING"
    UNDEFINED = "UNDEFINED"

    def __repr__(self) -> str:
        return self.value

    __str__ = __repr__


MISSING = Special.MISSING
UNDEFINED = Special.UNDEFINED


@dataclass(frozen=True, slots=True)
class Pattern:
    """A text pattern, written `r"..."`."""

    text: str


@dataclass(frozen=True, slots=True)
class Fresh:
    """Stands for the infinitely many values of `variable` that neither trace nor formula mentions."""

    variable: str


Value = int | float | str | Special | Pattern | Fresh
Relation = Literal["=", "!=", "<", "<=", ">", ">="]

ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
MIRRORED: dict[Relation, Relation] = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

# Python itself refuses to convert integers of more than 4,300 digits to or from text.
MAX_DIGITS = 4000
_INTEGER = re.compile(rf"[+-]?[0-9]{{1,{MAX_DIGITS}}}")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def as_number(value: Value) -> int | float | None:
    """Return the number that `value` is or spells, if any."""
    if isinstance(value, int | float):
        return value
    if isinstance(value, str) and _DECIMAL.fullmatch(value):
        return int(value) if _INTEGER.fullmatch(value) else float(value)
    return None


def identity(value: Value) -> Hashable:
    """Return a key that tells values apart exactly: Python's `==` confuses 1 with 1.0, and nan with nothing."""
    return (value.hex(),) if isinstance(value, float) else value


def sort_key(value: Value) -> tuple[Any, ...]:
    """Order all values: numbers by size (-0.0 before 0.0, nan last), then text by bytes, then the rest."""
    if isinstance(value, float):
        return (1,) if math.isnan(value) else (0, value, 1, math.copysign(1, value))
    if isinstance(value, int):
        return (0, value, 0, 0)
    return (2, value) if isinstance(value, str) else (3, repr(value))


def equal(left: Value, right: Value) -> bool:
    """Equality over process logs: text that spells a number equals that number, but no other text."""
    if identity(left) == identity(right):
        return left is not UNDEFINED
    if isinstance(left, str) and isinstance(right, str):
        return False
    number = as_number(left)
    return number is not None and number == as_number(right)


def compare(relation: Relation, left: Value, right: Value, exact: bool = False) -> bool:
    """Decide a comparison. If `exact`, values are taken as stored, and text is never read as a number."""
    if left is UNDEFINED or right is UNDEFINED:
        return False
    if relation in ("=", "!="):
        return (identity(left) == identity(right) if exact else equal(left, right)) == (relation == "=")
    holds = ORDERS[relation]
    if exact:
        alike = type(left) is type(right) and isinstance(left, int | float | str)
        return alike and holds(left, right)
    left_number, right_number = as_number(left), as_number(right)
    if left_number is not None and right_number is not None:
        return holds(left_number, right_number)
    return isinstance(left, str) and isinstance(right, str) and holds(left, right)
