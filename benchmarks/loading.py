"""How the time to load a log grows with its size, for each format, with every attribute converted."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from monitor import Log, read_log, write_log
from monitor.log.columns import Column, objects
from monitor.views.tables import print_table

FORMATS = ["xes", "xes.gz", "csv", "jsonl", "parquet"]


def make_log(events: int) -> Log:
    random, cases = np.random.default_rng(0), events // 20

    def words(stem: str, kinds: int, length: int) -> Column:
        return Column(random.integers(kinds, size=length), objects([f"{stem} {number}" for number in range(kinds)]))

    return Log.assemble(
        case_ids=Column.of(f"case {number}" for number in range(cases)),
        case_of=np.sort(random.integers(cases, size=events)),
        times=1_700_000_000_000 + np.cumsum(random.integers(60_000, size=events)),
        ticks_per_second=1000,
        activities=words("activity", 30, events),
        attributes={
            "org:resource": words("clerk", 200, events),
            "amount": Column.plain(random.integers(10**4, size=events)),
        },
        case_attributes={"client": words("client", 50, cases)},
    )


def seconds_to_load(path: Path, events: int) -> float:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        log = read_log(path)
        columns = [*log.attributes.values(), *log.case_attributes.values()]
        times.append(time.perf_counter() - started)
        assert (log.event_count, len(columns)) == (events, 3)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000, help="the smaller size; the other is ten times it")
    small = parser.parse_args().events
    logs, rows = [make_log(small), make_log(10 * small)], []
    with tempfile.TemporaryDirectory() as folder:
        for suffix in FORMATS:
            path, times = Path(folder, f"log.{suffix}"), []
            for log in logs:
                write_log(log, path)
                times.append(seconds_to_load(path, log.event_count))
            rows.append([suffix, *times, times[1] / times[0]])
    print_table(["format", f"{small:,} events, s", f"{10 * small:,} events, s", "ratio"], rows)


if __name__ == "__main__":
    main()
