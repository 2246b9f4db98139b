"""Names in Declare texts: quoting them, and finding declared ones that are written without quotes."""

from __future__ import annotations

import bisect
import os
import re
from collections.abc import Iterable, Iterator

# A quotation mark inside quotes is doubled.
QUOTED = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+"|‘[^‘’]*+’|“[^“”]*+”"""
# A quotation mark opens a quotation only at the start of a word, so that O'Brien is plain text.
QUOTATION = rf"(?<!\w)(?:{QUOTED})"
QUOTATION_MARKS = "'\"‘“"

_QUOTED = re.compile(QUOTED)
_TAIL = r"(?:[\w.:?@$&]|(?<=\w)')*+"
_PLAIN = re.compile(rf"[\w?]{_TAIL}(?:(?: |-(?![0-9(]|[ATB]\.))[\w.:?@$&]{_TAIL})*+")
_KEYWORD = re.compile(r"&&|(?i:(?<!\S)(?:and|or|not|is|in|same|different|exists?)\b)|(?<![\w.])[ATBatb]\.")
_LONGEST = 1000


def quote(text: str, mark: str = '"') -> str:
    """Put `text` in quotation marks."""
    return mark + text.replace(mark, mark * 2) + mark


def unquote(text: str) -> str:
    """Return what stands between the quotation marks, or all of `text` if it is not quoted."""
    return text[1:-1].replace(text[0] * 2, text[0]) if _QUOTED.fullmatch(text) else text


def unescape(text: str) -> str:
    """Undo the Alloy dialect's doubling of colons and commas."""
    return text.replace("::", ":").replace(",,", ",")


def is_plain(text: str) -> bool:
    """Whether a key can stand in a condition without quotes or a declaration."""
    return bool(_PLAIN.fullmatch(text)) and not _KEYWORD.search(text)


def is_plain_value(text: str) -> bool:
    """Whether a value can; unlike a key, it may be `2024-01-31` or `n/a`."""
    return bool(_PLAIN.fullmatch(re.sub(r"(?<=\w)[-/](?=\w)", "_", text))) and not _KEYWORD.search(text)


class Words:
    """A set of names that can be searched for those that a text goes on with."""

    def __init__(self, words: Iterable[str] = ()) -> None:
        self._sorted = sorted({word for word in words if 0 < len(word) <= _LONGEST})
        self._longest = max(map(len, self._sorted), default=0)

    def __bool__(self) -> bool:
        return bool(self._sorted)

    def ends(self, text: str, start: int) -> Iterator[int]:
        """Yield the end of each word that stands at `start`, longest first."""
        probe = text[start : start + self._longest]
        while index := bisect.bisect_right(self._sorted, probe):
            word = self._sorted[index - 1]
            if probe.startswith(word):
                yield start + len(word)
                probe = word[:-1]
            else:
                probe = os.path.commonprefix([probe, word])  # noqa: RUF071

    def end_before(self, follower: re.Pattern[str], text: str, start: int) -> int | None:
        """Return the end of the longest word at `start` after which `follower` matches."""
        return next((end for end in self.ends(text, start) if follower.match(text, end)), None)
