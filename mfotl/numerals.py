"""Numbers as MonPoly spells them in logs, and reads them in `s2i` and `s2f`."""

from __future__ import annotations

import math
import re

from mfotl.values import MAX_DIGITS

_INTEGER = re.compile(
    r"([+-]?)(?:0x([0-9a-f][0-9a-f_]*)|0o([0-7][0-7_]*)|0b([01][01_]*)|([0-9][0-9_]*))", re.IGNORECASE | re.ASCII
)
_FLOAT = re.compile(
    r"\s*([+-]?(?:(?P<hex>0x(?:[0-9a-f]+(?:\.[0-9a-f]*)?|\.[0-9a-f]+)(?:p[+-]?[0-9]+)?)"
    r"|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity|nan))",
    re.IGNORECASE | re.ASCII,
)
_TOO_LARGE = 10**MAX_DIGITS


def read_integer(text: str) -> int | None:
    """Read `-12`, `1_000`, `0x1f`, `0o17` or `0b11`, of up to `MAX_DIGITS` digits."""
    found = _INTEGER.fullmatch(text)
    if not found:
        return None
    base = {2: 16, 3: 8, 4: 2}.get(found.lastindex or 0, 10)
    digits = found[found.lastindex or 0].replace("_", "")
    if base == 10 and len(digits) > MAX_DIGITS:
        return None
    number = int(found[1] + digits, base)
    return number if abs(number) < _TOO_LARGE else None


def read_float(text: str) -> float | None:
    """Read `2`, `.5`, `1e-5`, `1_000.5`, `0x1.8p3`, `inf` or `nan`."""
    found = _FLOAT.fullmatch(text.replace("_", ""))
    if not found:
        return None
    try:
        return float.fromhex(found[1]) if found["hex"] else float(found[1])
    except OverflowError:
        return -math.inf if found[1][0] == "-" else math.inf
