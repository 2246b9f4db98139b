"""The paper's benchmark grid, its largest setting against direct Polars queries, and a log larger than memory."""

import argparse
import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import direct_polars
from measure import MFOTL, best_of, print_table, require_equal, run_process

import monitor
from monitor.validation.synthetic import generate_log, generate_model

CASES = (25_000, 50_000, 75_000, 100_000)
LENGTHS = CONSTRAINTS = (10, 20, 30, 40, 50)


def plot_grid(path: str) -> None:
    """Check each of the 20 logs against each of the 10 models, and plot the seconds."""
    from matplotlib.figure import Figure

    models = {(data, count): generate_model(count, conditions=data) for data in (False, True) for count in CONSTRAINTS}
    points: dict[tuple[bool, int], list[tuple[float, float]]] = {key: [] for key in models}
    for cases in CASES:
        for length in LENGTHS:
            log = generate_log(cases, length)
            for key, model in models.items():
                points[key].append((log.event_count / 1e6, best_of(1, partial(monitor.check, log, model))[0]))
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, data in zip(figure.subplots(1, 2, sharey=True), (False, True), strict=True):
        for count, marker in zip(CONSTRAINTS, "os^Dv", strict=True):
            axes.plot(
                *zip(*sorted(points[data, count]), strict=True),
                marker=marker,
                markersize=4,
                linewidth=0.8,
                label=str(count),
            )
        axes.set(
            title="With data and time" if data else "Control flow only",
            xlabel="million events",
        )
        axes.grid(alpha=0.3)
    figure.axes[0].set(ylabel="seconds", ylim=(0, None))
    figure.axes[0].legend(title="constraints", reverse=True)
    figure.savefig(path, dpi=100)


def against_polars() -> Iterator[list[object]]:
    log, model = generate_log(CASES[-1], LENGTHS[-1]), generate_model(CONSTRAINTS[-1])
    frame = direct_polars.to_frame(log)
    theirs, counts = best_of(3, lambda: [direct_polars.count(frame, each) for each in model.constraints])
    ours, report = best_of(3, lambda: monitor.check(log, model))
    require_equal([(each.activations, each.fulfillments) for each in report.constraints], counts, "the largest setting")
    yield [ours, theirs, ours / theirs]


def from_parquet(sizes: list[int], other_model: str | None) -> Iterator[list[object]]:
    for events in sizes:
        with tempfile.TemporaryDirectory() as folder:
            log, model = Path(folder, "log"), Path(folder, "model.decl")
            run_process(
                [MFOTL, "generate", log, "--cases", events // 50, "--length", 50, "--model", model, "--constraints", 50]
            )
            for spec in [model, *([Path(other_model)] if other_model and events == sizes[0] else [])]:
                run = run_process([MFOTL, "check", log, spec, "--format", "json"])
                require_equal(json.loads(run.output)["events"], events, "the number of events")
                yield [f"{events:,}", spec.name, run.seconds, round(run.megabytes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="PNG", help="run the whole grid too, and plot it")
    parser.add_argument("--model", metavar="FILE", help="another model over a1 to a10, for the first size")
    parser.add_argument("--events", type=int, nargs="+", default=[5_000_000, 50_000_000])
    options = parser.parse_args()
    print_table(["largest setting: mfotl s", "direct Polars s", "mfotl / Polars"], against_polars())
    print_table(
        ["events from Parquet", "50 constraints of", "process s", "MB"], from_parquet(options.events, options.model)
    )
    if options.plot:
        plot_grid(options.plot)


if __name__ == "__main__":
    main()
