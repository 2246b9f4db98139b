"""XES, streamed through lxml."""

from __future__ import annotations

from collections.abc import Mapping
from typing import IO

import numpy as np
import polars as pl
from lxml import etree

from mfotl.errors import MfotlError, Place
from mfotl.values import Value, as_number
from monitor.log.columns import Column, Ints, LazyColumns, objects
from monitor.log.log import NAME, NO_TIME, TIMESTAMP, Log
from monitor.log.structure import date_column
from monitor.progress import Progress, no_progress

_SCHEMA = {"row": pl.Int64, "key": pl.String, "type": pl.String, "value": pl.String}
_CHUNK = 100_000


class _Attributes:
    """The attributes of all events, or of all cases, as text: a row for each."""

    def __init__(self) -> None:
        self.count = 0
        self.pending: list[tuple[int, str | None, str, str | None]] = []
        self.chunks: list[pl.DataFrame] = []

    def flush(self) -> None:
        self.chunks.append(pl.DataFrame(self.pending, schema=_SCHEMA, orient="row"))
        self.pending.clear()

    def by_key(self) -> dict[str, pl.DataFrame]:
        self.flush()
        frame = pl.concat(self.chunks).drop_nulls().with_columns(pl.col("type").str.extract(r"(\w+)$"))
        return {str(key): part for (key,), part in frame.partition_by("key", as_dict=True).items()}


def _parse_times(texts: pl.Series, source: str) -> tuple[Ints, int]:
    fine = texts.str.contains(r"\.[0-9]{6}[0-9]*[1-9]").any()
    zoned = texts.str.replace(r"^(.{10})[T ]([0-9:.]+)$", "${1}T${2}Z").str.replace(" ", "T")
    times = zoned.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%#z", time_unit="ns" if fine else "us", strict=False)
    if times.has_nulls():
        cause = f"{texts.filter(times.is_null())[0]!r} is not a timestamp"
        raise MfotlError(cause, Place(source), "XES writes them like 2024-01-31T09:00:00.000+01:00.")
    return times.cast(pl.Int64).to_numpy(), 10**9 if fine else 10**6


def _value(kind: str, text: str) -> Value | None:
    if kind not in ("int", "float"):
        return text.lower() if kind == "boolean" else text
    number = as_number(text.strip())
    return float(number) if kind == "float" and number is not None else number


def _column(frame: pl.DataFrame, length: int, source: str) -> Column:
    parts, rows = [Column.missing(1)], np.zeros(length, dtype=np.int64)
    for (kind,), part in frame.partition_by("type", as_dict=True).items():
        rows[part["row"].to_numpy()] = np.arange(len(part)) + sum(map(len, parts))
        if kind == "date":
            parts.append(date_column(*_parse_times(part["value"], source)))
        else:
            texts = part["value"].unique(maintain_order=True)
            codes = part["value"].cast(pl.Enum(texts)).to_physical().to_numpy()
            parts.append(Column.of(_value(str(kind), text) for text in texts).take(codes))
    return Column.concatenate(parts).take(rows)


def _columns(frames: Mapping[str, pl.DataFrame], length: int, source: str) -> Mapping[str, Column]:
    return LazyColumns(frames, lambda key: _column(frames[key], length, source))


def read_xes(file: IO[bytes], source: str, progress: Progress = no_progress) -> Log:
    """Read an XES log."""
    events, cases, lengths = _Attributes(), _Attributes(), list[int]()
    try:
        parser = etree.iterparse(file, tag="{*}trace", resolve_entities=False, no_network=True, remove_comments=True)
        for _, trace in parser:
            first = events.count
            for child in trace.iterchildren("{*}*"):
                if child.tag.rpartition("}")[2] == "event":
                    row = events.count
                    events.pending += [
                        (row, each.get("key"), each.tag, each.get("value")) for each in child.iterchildren("{*}*")
                    ]
                    events.count += 1
                else:
                    cases.pending.append((cases.count, child.get("key"), child.tag, child.get("value")))
            cases.count += 1
            lengths.append(events.count - first)
            trace.clear()
            while trace.getprevious() is not None:
                del trace.getparent()[0]
            if len(events.pending) > _CHUNK:
                events.flush()
                progress("reading events", events.count, None)
    except etree.XMLSyntaxError as error:
        cause = f"this is not well-formed XML: {error.msg}"
        raise MfotlError(cause, Place(source, error.lineno), "The file may be cut off; export it again.") from None
    if etree.QName(parser.root).localname != "log":
        raise MfotlError("this is XML, but not an XES log", Place(source), "An XES file starts with <log>.")
    of_events, of_cases = events.by_key(), cases.by_key()
    if events.count and len(of_events.get(NAME, ())) < events.count:
        raise MfotlError(f"an event has no {NAME}", Place(source), "Give every event an activity.")
    times, ticks = np.full(events.count, NO_TIME), 1
    if (stamps := of_events.pop(TIMESTAMP, None)) is not None:
        times[stamps["row"].to_numpy()], ticks = _parse_times(stamps["value"], source)
    ids = objects([str(number) for number in range(1, cases.count + 1)])
    if (names := of_cases.pop(NAME, None)) is not None:
        ids[names["row"].to_numpy()] = names["value"].to_list()
    activities = of_events.pop(NAME, pl.DataFrame(schema=_SCHEMA)).with_columns(type=pl.lit("string"))
    return Log.assemble(
        case_ids=Column.plain(ids),
        case_of=np.repeat(np.arange(cases.count), np.array(lengths, dtype=np.int64)),
        times=times,
        ticks_per_second=ticks,
        activities=_column(activities, events.count, source),
        attributes=_columns(of_events, events.count, source),
        case_attributes=_columns(of_cases, cases.count, source),
        source=source,
    )
