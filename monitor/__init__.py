"""Checking logs against MP-Declare constraints and MFOTL formulas."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.conformance.checking import check
    from monitor.conformance.outcomes import Measures
    from monitor.conformance.queries import QueryResult, query
    from monitor.conformance.report import Report
    from monitor.conformance.specification import load_templates
    from monitor.log.inline import parse_trace
    from monitor.log.log import Case, Event, Log
    from monitor.log.reading import read_log

__all__ = [
    "Case",
    "Event",
    "Log",
    "Measures",
    "QueryResult",
    "Report",
    "check",
    "load_templates",
    "parse_trace",
    "query",
    "read_log",
]

# Modules are imported on first use, so that a command loads only what it needs.
_MODULES = {
    "conformance.checking": "check",
    "conformance.outcomes": "Measures",
    "conformance.queries": "QueryResult query",
    "conformance.report": "Report",
    "conformance.specification": "load_templates",
    "log.inline": "parse_trace",
    "log.log": "Case Event Log",
    "log.reading": "read_log",
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(import_module(f"monitor.{module}"), name)
    raise AttributeError(f"module 'monitor' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
