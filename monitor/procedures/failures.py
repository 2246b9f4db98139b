"""Messages for users' code that fails."""

from __future__ import annotations

import traceback
from dataclasses import replace
from pathlib import Path

from mfotl.errors import MfotlError, Place
from monitor.log.inline import format_trace
from monitor.log.log import Log

# What users' code may raise. An interrupt is not its failure.
FAILURES = (Exception, SystemExit)
_SHOWN_EVENTS = 20
_PACKAGES = [Path(__file__).parents[2] / name for name in ("monitor", "declare2mfotl", "mfotl")]


def describe(error: BaseException) -> str:
    """Return an exception as Python's last line of a traceback shows it."""
    text = error.cause if isinstance(error, MfotlError) else error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def origin(error: BaseException) -> Place | None:
    """Return the line of the user's own file that an exception came from."""
    if isinstance(error, SyntaxError) and error.filename:
        return Place(error.filename, error.lineno, error.offset, error.text)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).is_file()
        and "importlib" not in Path(frame.filename).parts
        and not any(map(Path(frame.filename).is_relative_to, _PACKAGES))
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return Place(own[-1].filename, own[-1].lineno, None, own[-1].line) if own else None


def name_trace(log: Log, case: int) -> str:
    """Return the sentence that shows a case, or as much of it as can be read."""
    whole = log.case(case)
    text = format_trace([replace(whole, events=whole.events[:_SHOWN_EVENTS])])
    more = f" ... ({len(whole.events):,} events)" if len(whole.events) > _SHOWN_EVENTS else ""
    return f"The trace{f', case {whole.id!r} of {log.source},' if log.source else ''} is: {text}{more}"
