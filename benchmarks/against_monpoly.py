"""The five workloads of make_workloads.py, as whole processes, against MonPoly."""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from make_workloads import WORKLOADS
from measure import HERE, MFOTL, print_table, require_equal, run_process


def compare(folder: Path, monpoly: str | None) -> Iterator[list[object]]:
    ratios = []
    for name in WORKLOADS:
        files = ["-sig", folder / name / "sig.sig", "-formula", folder / name / "formula.mfotl", "-log"]
        ours = run_process([MFOTL, "monpoly", *files, folder / name / "log.log"], 3)
        row: list[object] = [name, ours.seconds, round(ours.megabytes)]
        if monpoly is None:
            yield [*row, "absent", "absent", "absent"]
            continue
        theirs = run_process([monpoly, *files, folder / name / "log.log"])
        expected = theirs.output
        if expected != ours.output:  # MonPoly's default kernel has known faults; its verified one decides.
            print(f"{name}: MonPoly disagrees; asking -verified", file=sys.stderr)
            expected = run_process([monpoly, "-verified", "-no_mw", *files, folder / name / "log.log"]).output
        require_equal(ours.output, expected, name)
        ratios.append(theirs.seconds / ours.seconds)
        yield [*row, theirs.seconds, round(theirs.megabytes), ratios[-1]]
    if ratios:
        yield ["geometric mean", "", "", "", "", statistics.geometric_mean(ratios)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--monpoly", metavar="BINARY")
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--per-point", type=int, nargs="+", default=[10, 100])
    options = parser.parse_args()
    for per_point in options.per_point:
        with tempfile.TemporaryDirectory() as folder:
            sizes = ["--events", options.events, "--per-point", per_point]
            run_process([sys.executable, HERE / "make_workloads.py", "--out", folder, *sizes])
            print(f"{options.events:,} events, {per_point} to a time point\n")
            header = ["workload", "mfotl s", "mfotl MB", "MonPoly s", "MonPoly MB", "ratio"]
            print_table(header, compare(Path(folder), options.monpoly))


if __name__ == "__main__":
    main()
