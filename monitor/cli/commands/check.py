"""`mfotl check`."""

from __future__ import annotations

import json
import sys
import time
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from monitor.cli.log_options import LogOptions
from monitor.cli.options import Format, MeaningOptions, ReadingOption, SpecOptions
from monitor.cli.progress import progress_bar

if TYPE_CHECKING:
    from monitor.conformance.report import Report


def _print(summary: dict[str, Any], style: str) -> None:
    from monitor.conformance.outcomes import FIELDS

    if style == "json":
        print(json.dumps(summary, ensure_ascii=False, indent=2))
        return
    rows = summary["constraints"]
    fields = list(rows[0]) if rows else list(FIELDS)
    if style == "csv":
        import polars as pl

        from monitor.spreadsheets import to_csv

        print(to_csv(pl.DataFrame({name: [row[name] for row in rows] for name in fields})), end="")
    else:
        from monitor.views.tables import print_table

        print(", ".join(f"{summary[key]:,} {key[:-1] if summary[key] == 1 else key}" for key in ("cases", "events")))
        print_table([name.replace("_", " ") for name in fields], [list(row.values()) for row in rows])
    for step, seconds in summary.get("seconds", {}).items():
        print(f"{step}: {seconds:.3f} s", file=sys.stderr)


def _save(report: Report, events: str | None, cases: str | None) -> None:
    from monitor.spreadsheets import write_frame

    if events:
        write_frame(report.by_activation(), events)
    if cases:
        write_frame(report.by_case(), cases)


def command(
    source: LogOptions,
    spec: SpecOptions,
    meaning: MeaningOptions,
    arguments: Annotated[
        list[str] | None, Argument(metavar="LOG SPEC", help="A log, and a model or .mfotl file.")
    ] = None,
    engine: Annotated[Literal["columnar", "reference"], Option(help="What computes the verdicts.")] = "columnar",
    reading: ReadingOption = "amended",
    style: Format = "table",
    events: Annotated[
        str | None, Option(metavar="FILE", help="Write a row per activation: CSV, JSON or Parquet.")
    ] = None,
    cases: Annotated[str | None, Option(metavar="FILE", help="Write a row per constraint and case, likewise.")] = None,
    timings: Annotated[bool, Option("--timings", help="Report the seconds spent loading and checking.")] = False,
    fail: Annotated[bool, Option("--fail-on-violation", help="Exit with 1 if any case is violated.")] = False,
) -> None:
    """Check a log against a Declare model or MFOTL properties."""
    from monitor.conformance.checking import check

    path, spec_paths = source.split(arguments)
    with progress_bar() as progress:
        started = time.perf_counter()
        log = source.load(path, progress)
        entries = spec.load(spec_paths, reading, log.signature)
        loaded = time.perf_counter()
        report = check(log, entries, engine=engine, progress=progress, **meaning.keywords())
        seconds = {"load": loaded - started, "check": time.perf_counter() - loaded}
    if events or cases:
        _save(report, events, cases)
    _print(report.to_dict() | ({"seconds": seconds} if timings else {}), style)
    if fail and not report.conforms:
        raise typer.Exit(1)
