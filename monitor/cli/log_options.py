"""The options that say where a log is, and how to read it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mfotl.errors import MfotlError
from monitor.progress import Progress, no_progress

if TYPE_CHECKING:
    from monitor.log.log import Log


@dataclass(frozen=True)
class LogOptions:
    """Where the log comes from."""

    trace: Annotated[
        str | None, Option(metavar="TEXT", help="An inline log, such as 'a@0{x: 1} b@5 ; a', for LOG.")
    ] = None

    def split(self, arguments: list[str] | None) -> tuple[str | None, list[str]]:
        """Return the path of the log, unless it is inline, and the positional arguments after it."""
        arguments = arguments or []
        if self.trace is not None:
            return None, arguments
        if not arguments:
            raise MfotlError("no log is given", remedy="Name a log file, or write one inline: --trace 'a b'.")
        return arguments[0], arguments[1:]

    def load(self, path: str | None, progress: Progress = no_progress) -> Log:
        """Read the log at `path`, or the inline one."""
        if path is None:
            from monitor.log.inline import parse_trace

            return parse_trace(self.trace or "", "--trace")
        from monitor.log.reading import read_log

        return read_log(path, progress=progress)
