"""XES: a vectorised reader for flat files, a tree reader for all others, and a writer."""

from monitor.log.xes.reading import read_xes

__all__ = ["read_xes"]
