"""Reading a log from a file of any supported format."""

from __future__ import annotations

from monitor.files import PathLike, open_input
from monitor.log.log import Log
from monitor.progress import Progress, no_progress


def read_log(path: PathLike, *, progress: Progress = no_progress) -> Log:
    """Read an XES log, gzipped or not."""
    from monitor.log.xes import read_xes

    with open_input(path) as file:
        return read_xes(file, str(path), progress)
