"""A progress bar, on a terminal only, for work that takes a while."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from monitor.progress import Progress, no_progress

_PATIENCE = 0.7


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a callback that shows progress on standard error, and clear it afterwards."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    started = time.monotonic()
    shown: dict[str, Any] = {}
    with ExitStack() as stack:

        def report(task: str, done: int, total: int | None) -> None:
            if time.monotonic() - started < _PATIENCE:
                return
            if shown.get("task") != task:
                from rich import console, progress

                stack.close()
                columns = (progress.TextColumn(task, markup=False), progress.BarColumn(), progress.MofNCompleteColumn())
                bar = progress.Progress(
                    *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
                )
                shown.update(task=task, bar=stack.enter_context(bar), id=bar.add_task(task, total=total))
            shown["bar"].update(shown["id"], completed=done, total=total)

        yield report
