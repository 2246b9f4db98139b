"""Reading a model in any supported format."""

from __future__ import annotations

from declare2mfotl.decl import parse_decl
from declare2mfotl.model import Model
from declare2mfotl.templates import Templates


def parse_model(text: str, source: str = "", templates: Templates | None = None) -> Model:
    """Read a Declare model."""
    return parse_decl(text, source, templates)
