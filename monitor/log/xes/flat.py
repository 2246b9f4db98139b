"""The vectorised XES reader, for files whose events and cases have no nested attributes.

In well-formed XML `<` starts a tag, so the file is split there, whatever its line ends. Most of the pieces repeat,
and those are judged once: by a strict pattern if it is a plain attribute, and else by lxml. That the tags
nest is then established on arrays. At the first doubt the file is left to the tree reader, which also words all errors.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

import numpy as np
import polars as pl
from lxml import etree

from mfotl.errors import Place
from monitor.log.options import MAX_NESTING
from monitor.log.series import POLARS_ERRORS, Codes
from monitor.log.xes.document import SCHEMA, TYPES, Document, Owners
from monitor.threads import CORES, map_on_threads

_TEXT = r'[^"&\x00-\x1f\x{fffe}\x{ffff}]*'
_PLAIN = rf'^(?:{"|".join(TYPES)}) key="{_TEXT}" value="{_TEXT}" ?/>[ \t\r\n]*$'
_LONGEST = 1_000_000
_SAMPLING = 32

# The types come first, so that the number of a tag is also that of its type.
_TAGS = pl.Enum(
    [*TYPES, "list", "container", "values", "log", "trace", "event", "classifier", "extension", "global", ""]
)
_NUMBERS = {name: number for number, name in enumerate(_TAGS.categories)}
_LOG, _TRACE, _EVENT, _CLASSIFIER, _COMMENT = (_NUMBERS[name] for name in ("log", "trace", "event", "classifier", ""))
_STARTS = pl.Enum([f"{name} key=" for name in TYPES])
# A step is 1 for a tag that opens an element, -1 for one that closes it, and 0 for one that does both.
_PIECES = pl.Schema({"tag": _TAGS, "step": pl.Int8(), "key": pl.String(), "value": pl.String()})


class _NotFlatError(Exception):
    """The file may not have the shape that this reader assumes."""


def _require(condition: object) -> None:
    if not condition:
        raise _NotFlatError


@lru_cache(maxsize=4096)
def _judge(piece: str) -> tuple[str, int, str | None, str | None]:
    """Return the tag, step, key and value of a piece that is no plain attribute."""
    piece = piece.rstrip(" \t\r\n")
    name = re.match(r"/?([a-z]+)[ \t\r\n/>]", piece)
    parser = etree.XMLParser(no_network=True)  # A single tag cannot define entities, so any use of one is an error.
    if piece.startswith("!--") and piece.endswith("-->"):
        etree.fromstring(f"<{piece}<log/>", parser)
        return "", 0, None, None
    if name is None or name[1] not in _NUMBERS or not piece.endswith(">"):
        raise _NotFlatError
    if piece.startswith("/"):
        _require(re.fullmatch(r"/[a-z]+[ \t\r\n]*>", piece))
        return name[1], -1, None, None
    closed = piece.endswith("/>")
    element = etree.fromstring(f"<{piece}" if closed else f"<{piece[:-1]}/>", parser)
    key, value = ("name", "keys") if name[1] == "classifier" else ("key", "value")
    return name[1], int(not closed), element.get(key), element.get(value)


def _shorten(pieces: pl.Series) -> tuple[Codes, pl.Series]:
    """Return where each piece is in a shorter series, which has those that repeat in a sample only once."""
    # Steps of a large prime do not fall in with the period of an event's tags.
    sample = pieces.gather(np.arange(len(pieces) // _SAMPLING, dtype=np.int64) * 2_654_435_761 % len(pieces))
    frequent = sample.filter(sample.is_duplicated()).unique(maintain_order=True)
    known = pieces.cast(pl.Enum(frequent), strict=False).to_physical()
    rare = known.is_null()
    codes = known.cast(pl.Int32).fill_null(0).to_numpy(writable=True)
    places = rare.arg_true().to_numpy()
    codes[places] = np.arange(len(frequent), len(frequent) + len(places), dtype=np.int32)
    return codes, pl.concat([frequent, pieces.filter(rare)], rechunk=True)


def _split(chunk: bytes, keys: pl.Categorical) -> tuple[Codes, pl.DataFrame]:
    """Return a table of the pieces of a run of whole tags, and which row each tag is."""
    _require(chunk.startswith(b"<") and not chunk.endswith(b"<") and b"\0" not in chunk)
    pieces = pl.read_csv(
        chunk, has_header=False, separator="\0", eol_char="<", quote_char=None, schema={"piece": pl.String}
    ).to_series()[1:]
    _require(len(pieces) and not pieces.has_nulls())
    codes, pieces = _shorten(pieces)
    _require((pieces.str.len_bytes() < _LONGEST).all())
    plain = pieces.str.contains(_PLAIN)
    start, key, _, value, end = pieces.filter(plain).str.split_exact('"', 4).struct.unnest()
    tags = start.cast(_STARTS).to_physical().cat.to(_TAGS)
    usual = pl.DataFrame({"tag": tags, "step": np.zeros(len(tags), np.int8), "key": key, "value": value})
    odd = pieces.filter(~plain)
    others = pl.DataFrame(list(map(_judge, odd)), schema=_PIECES, orient="row")
    order = np.concatenate([plain.arg_true().to_numpy(), (~plain).arg_true().to_numpy()])
    places = np.empty(len(order), dtype=np.int32)
    places[order] = np.arange(len(order))
    breaks = pl.concat([end, odd])  # The part of each piece that can hold line ends.
    return places[codes], pl.concat([usual, others]).with_columns(pl.col("key").cast(keys), breaks=breaks)


def _whole_tags(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        if (cut := chunk.rfind(b"<")) < 0:
            rest += chunk
            _require(len(rest) < _LONGEST)
            continue
        if rest or cut:
            yield b"".join((rest, memoryview(chunk)[:cut]))
        rest = chunk[cut:]
    yield rest


def _split_all(chunks: Iterable[bytes]) -> tuple[Codes, pl.DataFrame]:
    keys = pl.Categorical(pl.Categories.random())
    done = list(map_on_threads(lambda chunk: _split(chunk, keys), _whole_tags(chunks), min(CORES, 8)))
    shifts = np.cumsum([0, *(len(table) for _, table in done)]).tolist()
    codes = np.concatenate([codes + shift for (codes, _), shift in zip(done, shifts, strict=False)])
    return codes, pl.concat([table for _, table in done], rechunk=True)


def _document(codes: Codes, table: pl.DataFrame, source: str, first_line: int) -> Document:
    numbers = table["tag"].to_physical().to_numpy()
    tags, steps = numbers.take(codes), table["step"].to_numpy().take(codes)
    inside = np.cumsum(steps, dtype=np.int8)  # It passes through the range checked below before it can overflow.
    _require(inside.min() >= 0 and inside.max() < MAX_NESTING and inside[-1] == 0)
    depths, starts = inside - (steps > 0), (steps >= 0) & (tags != _COMMENT)
    _require(tags[starts & (depths == 0)].tolist() == [_LOG])

    # At any one depth, opening and closing tags alternate, and must agree in pairs.
    paired = np.flatnonzero(steps)
    pairs = tags[paired][np.argsort(depths[paired], kind="stable")]
    _require((pairs[::2] == pairs[1::2]).all())

    is_trace, is_event = tags == _TRACE, tags == _EVENT
    _require(not (is_trace & (depths != 1)).any() and not (is_event & (depths != 2)).any())
    in_trace, in_event = (np.cumsum(steps * which, dtype=np.int8).view(bool) for which in (is_trace, is_event))
    _require(in_trace[is_event].all())
    attributes = starts & in_trace & ~is_trace & ~is_event
    sound = (numbers < len(TYPES)) & table["key"].is_not_null().to_numpy() & table["value"].is_not_null().to_numpy()
    _require(not (attributes & ~(sound.take(codes) & (depths == in_event + np.int8(2)))).any())

    def owners(opening: np.ndarray, owned: np.ndarray) -> Owners:
        marks, opened = np.flatnonzero(owned), np.flatnonzero(opening)
        sizes = np.diff(np.searchsorted(marks, opened), append=len(marks))
        return Owners(opened, np.repeat(np.arange(len(opened), dtype=np.int32), sizes), codes[marks], marks)

    events, cases = owners(is_event & starts, attributes & in_event), owners(is_trace & starts, attributes & ~in_event)
    classifiers = table[codes[(tags == _CLASSIFIER) & starts & (depths == 1)]].select("key", "value").drop_nulls()
    lines = cache(lambda: table["breaks"].str.count_matches("\n", literal=True).to_numpy())
    return Document(
        table.select("key", type=pl.col("tag").cast(SCHEMA["type"], strict=False), value="value"),
        events,
        cases,
        np.searchsorted(cases.starts, events.starts) - 1,
        dict(classifiers.iter_rows()),
        lambda mark: Place(source, first_line + int(lines()[codes[:mark]].sum())),
    )


def read_flat(chunks: Iterable[bytes], source: str, first_line: int) -> Document | None:
    """Read UTF-8 that starts with a tag, or return nothing if it is not surely a well-formed, flat XES log."""
    try:
        return _document(*_split_all(chunks), source, first_line)
    except (_NotFlatError, etree.XMLSyntaxError, *POLARS_ERRORS):
        return None
