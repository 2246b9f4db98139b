"""What the benchmarks share: timing a call or a whole process, and printing a Markdown table."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
HERE = Path(__file__).parent
MFOTL = str(Path(sys.executable).with_name("mfotl"))
# A child's peak memory starts at that of its parent, so a small process in between starts it.
LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
open(sys.argv[1], "w").write(f"{time.perf_counter() - started} {usage.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    """A finished process."""

    seconds: float
    megabytes: float
    output: bytes


def run_process(command: Sequence[object], repeats: int = 1, env: dict[str, str] | None = None) -> Run:
    """Return the fastest of some runs of a command."""
    runs = []
    for _ in range(repeats):
        with tempfile.NamedTemporaryFile("r") as figures:
            launch = [sys.executable, "-S", "-c", LAUNCHER, figures.name, *map(str, command)]
            done = subprocess.run(launch, capture_output=True, env=os.environ | (env or {}), check=False)
            if done.returncode:
                sys.exit(f"{command} failed:\n{done.stderr.decode()[-2000:]}")
            seconds, kilobytes = map(float, figures.read().split())
        runs.append(Run(seconds, kilobytes / 1024, done.stdout))
    return min(runs, key=lambda run: run.seconds)


def best_of(repeats: int, call: Callable[[], T]) -> tuple[float, T]:
    """Return the seconds of the fastest of some calls, and its result."""
    timed = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = call()
        timed.append((time.perf_counter() - started, result))
    return min(timed, key=lambda pair: pair[0])


def require_equal(ours: object, theirs: object, what: str) -> None:
    """Stop if two results differ: times mean nothing then."""
    if ours != theirs:
        sys.exit(f"the outputs differ for {what}:\n{str(ours)[:1000]}\n{str(theirs)[:1000]}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print(
            "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )
    print()
