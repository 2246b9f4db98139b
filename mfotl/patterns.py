r"""Text patterns for MATCHES, in MonPoly's dialect: groups are `\(...\)` and choice is `\|`."""

from __future__ import annotations

import re
from functools import lru_cache

from mfotl.errors import MfotlError

_PIECE = re.compile(r"\\.|\[\^?\]?[^\]]*\]|.", re.DOTALL)
_ESCAPES = {r"\(": "(", r"\)": ")", r"\|": "|", r"\b": r"(?:\b)", "^": "(?:^)", "$": "(?:$)", ".": "."}
_REMEDY = r"Close every \( with \) and every [ with ], or protect them with a backslash."


def _character_class(piece: str) -> str:
    negated = piece.startswith("[^")
    members = re.findall(r"(.)(?:-(.))?", piece[1 + negated : -1], re.DOTALL)
    inside = "".join(f"{re.escape(low)}-{re.escape(high or low)}" for low, high in members if low <= (high or low))
    if not inside:  # A range that falls is empty.
        return r"[\s\S]" if negated else r"[^\s\S]"
    return f"[{'^' * negated}{inside}]"


@lru_cache(maxsize=1024)
def compile_pattern(text: str) -> re.Pattern[str]:
    """Translate a pattern to Python's dialect and compile it."""
    pieces: list[str] = []
    for piece in _PIECE.findall(text):
        last = pieces[-1] if pieces else "("
        if piece in "*+?" and last not in ("(", "|"):
            if last in ("*", "+", "?"):  # Python would read a second repetition as lazy or possessive.
                pieces[-1] = piece if piece == last else "*"
            else:
                pieces.append(piece)
        elif piece == "[":
            raise MfotlError(f"the pattern {text!r} has a [ that is never closed", remedy=_REMEDY)
        elif piece[0] == "[":
            pieces.append(_character_class(piece))
        elif piece in _ESCAPES:
            pieces.append(_ESCAPES[piece])
        elif re.fullmatch(r"\\[1-9]", piece):
            pieces.append(f"(?:{piece})")
        else:
            pieces.append(re.escape(piece[-1]))
    try:
        return re.compile("".join(pieces), re.MULTILINE)
    except (re.error, RecursionError) as error:
        raise MfotlError(f"the pattern {text!r} is malformed", remedy=_REMEDY) from error
