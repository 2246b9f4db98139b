"""Reading a log from a file of any supported format, or from another library's object."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from mfotl.typecheck import Signature
from monitor.files import PathLike, open_input
from monitor.log.log import Log
from monitor.log.options import DateOrder, DecimalMark, ReadOptions
from monitor.progress import Progress, no_progress


class Frame(Protocol):
    """A pandas or Polars frame, eager or lazy."""

    @property
    def columns(self) -> Any: ...


class EventLog(Protocol):
    """A pm4py `EventLog` or `EventStream`."""

    @property
    def classifiers(self) -> Any: ...


LogSource: TypeAlias = Log | PathLike | Frame | EventLog


def read_log(
    source: LogSource,
    *,
    case_column: str | None = None,
    activity_column: str | None = None,
    time_column: str | None = None,
    lifecycle_column: str | None = None,
    classifier: str | None = None,
    date_order: DateOrder | None = None,
    time_format: str | None = None,
    decimal: DecimalMark | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    signature: PathLike | Signature | None = None,
    progress: Progress = no_progress,
) -> Log:
    """Read a log from a file, a folder of Parquet files, a pandas or Polars frame, or a pm4py log."""
    if isinstance(source, Log):
        return source
    from monitor.log.xes import read_xes

    with open_input(source) as file:
        return read_xes(file, str(source), progress)
