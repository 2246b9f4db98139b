"""A compiler from MP-Declare constraints to MFOTL formulas."""

from declare2mfotl.decl import parse_constraint, parse_decl
from declare2mfotl.expansion import expand
from declare2mfotl.model import Constraint, Model
from declare2mfotl.templates import Template, Templates, builtin_templates

__all__ = [
    "Constraint",
    "Model",
    "Template",
    "Templates",
    "builtin_templates",
    "expand",
    "parse_constraint",
    "parse_decl",
]
