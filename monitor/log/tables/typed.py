"""Columns whose values have types already: those of data frames, Parquet and JSON."""

from __future__ import annotations

import datetime
import decimal
import math
import numbers
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from mfotl.errors import MfotlError, Place
from mfotl.values import MISSING, Value
from monitor.log.columns import Column
from monitor.log.log import NO_TIME
from monitor.log.options import MAX_NESTING
from monitor.log.series import by_distinct, composed, number_column, text_column
from monitor.log.structure import date_column
from monitor.log.timestamps import Times

_TICKS = {"ms": 10**3, "us": 10**6, "ns": 10**9}


def plain_value(value: Any) -> Value | None:
    """Return the value of the logic that a Python, NumPy or pandas scalar stands for; NaN and its kin are none."""
    if isinstance(value, str):
        return str(value) if value.isascii() else unicodedata.normalize("NFC", value.encode(errors="replace").decode())
    if value is None or value is MISSING or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.datetime64 | np.timedelta64):
        return plain_value(value.astype(f"{value.dtype.char}8[us]").item())
    if isinstance(value, int | numbers.Integral):
        return int(value)
    if isinstance(value, float | numbers.Real | decimal.Decimal):
        return None if math.isnan(value) else float(value)
    if isinstance(value, datetime.datetime):
        instant = value.astimezone(datetime.UTC) if value.tzinfo else value
        return instant.replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def flatten(key: str, value: Any, place: Place, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield the scalars in a value: one in a mapping is `key:name`, and one in a list `key:position`."""
    if depth > MAX_NESTING:
        raise MfotlError(f"attributes nest more than {MAX_NESTING} deep", place, "Flatten them.")
    if isinstance(value, Mapping | list | tuple):
        for name, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from flatten(f"{key}:{name}", inner, place, depth + 1)
    else:
        yield key, value


def series_times(series: pl.Series) -> Times | None:
    """Return the instants in a series of dates or datetimes, and nothing for any other."""
    if series.dtype == pl.Date:
        series = series.cast(pl.Datetime("us"))
    if not isinstance(series.dtype, pl.Datetime):
        return None
    counts, ticks = series.to_physical(), _TICKS[series.dtype.time_unit]
    if ticks == 10**9 and (counts % 1000 == 0).all():
        counts, ticks = counts // 1000, 10**6
    return counts.fill_null(NO_TIME).to_numpy(), ticks


def series_column(series: pl.Series, source: str) -> Column:
    """Convert a series of any type that is not nested."""
    dtype = series.dtype
    if dtype in (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Date, pl.Time, pl.Null):
        return by_distinct(
            series.cast(pl.String), lambda _: Place(source), lambda texts, _: text_column(composed(texts))
        )
    if times := series_times(series):
        return date_column(*times)
    if dtype.is_integer() or (isinstance(dtype, pl.Decimal) and not dtype.scale):
        whole = series.cast(pl.Int64, strict=False)
        return (
            number_column(whole)
            if whole.count() == series.count()
            else Column.of(each and int(each) for each in series)
        )
    if dtype.is_numeric():  # By way of text, a 32-bit 0.1 stays 0.1.
        return number_column(
            (series if dtype == pl.Float64 else series.cast(pl.String)).cast(pl.Float64).fill_nan(None)
        )
    return Column.of(map(plain_value, series))
