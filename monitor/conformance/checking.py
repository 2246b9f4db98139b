"""Checking a log against a specification."""

from __future__ import annotations

from typing import Literal

from declare2mfotl.templates import Reading
from mfotl.errors import MfotlError
from monitor.conformance.outcomes import Measures, formula_judge
from monitor.conformance.report import Batch, Report
from monitor.conformance.specification import Spec, TemplateSource, read_spec
from monitor.engines.columnar.engine import ColumnarEngine
from monitor.engines.protocol import Engine
from monitor.engines.reference.engine import ReferenceEngine
from monitor.files import PathLike
from monitor.log.log import Log
from monitor.log.reading import read_log
from monitor.log.structure import Structure
from monitor.log.vocabulary import Lifecycle
from monitor.progress import Progress, no_progress

EngineName = Literal["columnar", "reference"]


def make_structure(
    log: Log | PathLike, *, carry: bool = True, lifecycle: Lifecycle = "complete", resolution: str | None = None
) -> Structure:
    """Read a log if it is not one yet, and apply the options that give it its meaning."""
    loaded = log if isinstance(log, Log) else read_log(log)
    return Structure(loaded if resolution is None else loaded.at_resolution(resolution), carry, lifecycle)


def make_engine(name: str, structure: Structure) -> Engine:
    """Return the engine of that name."""
    if name not in ("columnar", "reference"):
        raise MfotlError(f"there is no engine called {name!r} for formulas", remedy="Use columnar or reference.")
    return ColumnarEngine(structure) if name == "columnar" else ReferenceEngine(structure)


def check(
    log: Log | PathLike,
    spec: Spec,
    *,
    engine: EngineName = "columnar",
    reading: Reading = "amended",
    templates: TemplateSource = None,
    carry: bool = True,
    lifecycle: Lifecycle = "complete",
    resolution: str | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Check every case of a log against constraints or closed formulas."""
    structure = make_structure(log, carry=carry, lifecycle=lifecycle, resolution=resolution)
    entries = read_spec(spec, reading=reading, templates=templates, predicates=structure.log.signature)
    for entry in entries:
        structure.admit(entry.formula, entry.name)
    batch = Batch(structure, formula_judge(make_engine(engine, structure), structure.log))
    measures = []
    for done, entry in enumerate(entries):
        progress("checking constraints", done, len(entries))
        measures.append(Measures.of(entry.name, batch.judge(entry, False), structure.log))
    return Report(structure.log.case_count, structure.log.event_count, tuple(measures), entries, lambda: iter([batch]))
