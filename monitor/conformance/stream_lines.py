"""The lines of a stream: an event, the end of a case or a tick, each one JSON object."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from monitor.conformance.stream_values import RejectedError, Time
from monitor.conformance.watching import Verdict, Watcher
from monitor.log.options import MAX_LINE

_FORMS = 'Write {"case": "c1", "activity": "pay", "timestamp": 5}, {"case": "c1", "end": true} or {"tick": 9}.'
_decode = json.JSONDecoder().decode
# A float cannot hold the nanoseconds of a time since 1970.
_decode_exactly = json.JSONDecoder(parse_float=str).decode


def _record(line: bytes) -> dict[str, Any]:
    if len(line) > MAX_LINE:
        raise RejectedError(f"the line is longer than {MAX_LINE // 10**6} MB", remedy=_FORMS)
    try:
        text = line.decode().removeprefix("\ufeff")
        record = _decode(text)
    except UnicodeDecodeError:
        raise RejectedError("the line is not valid UTF-8", remedy="Send UTF-8.") from None
    except json.JSONDecodeError as error:
        raise RejectedError(f"the line is not JSON, from column {error.colno} on", remedy=_FORMS) from None
    except (ValueError, RecursionError):
        raise RejectedError("the line has too long a number, or is nested too deeply", remedy=_FORMS) from None
    if not isinstance(record, dict):
        raise RejectedError("the line is not a JSON object", remedy=_FORMS)
    for key in ("timestamp", "tick"):
        if type(time := record.get(key)) is float and time == time and len(repr(time)) > 15:
            record[key] = _decode_exactly(text)[key]
    return record


def _name(value: object, role: str) -> str:
    if type(value) is str and value:
        return value
    if type(value) in (int, float):
        return str(value)
    cause = f"the line has no {role}" if value in (None, "") else f"the {role} is neither text nor a number"
    raise RejectedError(cause, remedy=_FORMS)


def take_line(watcher: Watcher, line: bytes, clock: Callable[[], Time] | None = None) -> list[Verdict]:
    """Give a watcher what a line says. An event without a timestamp gets the `clock`'s time, if there is a clock."""
    record = _record(line)
    case, activity, time = record.pop("case", None), record.pop("activity", None), record.pop("timestamp", None)
    if case is None and activity is None and "tick" in record:
        return watcher.advance(record["tick"])
    case = _name(case, "case")
    if activity is None and record.get("end") is True:
        return ([] if time is None else watcher.advance(time)) + watcher.end(case)
    # On an event, `end` is an attribute like any other.
    return watcher.feed(case, _name(activity, "activity"), clock() if clock and time is None else time, record)
