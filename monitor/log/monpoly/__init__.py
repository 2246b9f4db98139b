"""MonPoly's signature and log formats."""

from monitor.log.monpoly.careful import Command
from monitor.log.monpoly.reading import read_monpoly
from monitor.log.monpoly.signature import format_signature, parse_signature

__all__ = ["Command", "format_signature", "parse_signature", "read_monpoly"]
