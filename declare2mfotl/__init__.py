"""A compiler from MP-Declare constraints to MFOTL formulas."""

from declare2mfotl.decl import parse_constraint, parse_decl
from declare2mfotl.expansion import expand
from declare2mfotl.model import Constraint, Model
from declare2mfotl.reading import parse_model
from declare2mfotl.templates import Template, Templates, builtin_templates
from declare2mfotl.writing import format_decl

__all__ = [
    "Constraint",
    "Model",
    "Template",
    "Templates",
    "builtin_templates",
    "expand",
    "format_decl",
    "parse_constraint",
    "parse_decl",
    "parse_model",
]
