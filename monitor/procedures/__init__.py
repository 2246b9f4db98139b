"""The five-step procedures of Burattin, Maggi and Sperduti, and the protocol for writing one.

They share the log and the parsed conditions with the engines, and no evaluation code: only so does it prove anything
that the two agree. The procedures of the built-in templates are in `monitor.procedures.catalogue`.
"""

from monitor.procedures.events import Event
from monitor.procedures.pending import Pending
from monitor.procedures.protocol import Conjunction, Procedure
from monitor.procedures.run import Run

__all__ = ["Conjunction", "Event", "Pending", "Procedure", "Run"]
