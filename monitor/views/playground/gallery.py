"""The examples that the playground offers."""

from __future__ import annotations

import tomllib
from typing import Any

from declare2mfotl.templates import builtin_templates
from monitor.views.pages import asset


def lessons() -> dict[str, dict[str, Any]]:
    """Return each lesson under the key that links use: its group, title, note, and the fields of a `State`."""
    return tomllib.loads(asset("gallery.toml"))


def template_examples() -> dict[str, str]:
    """Return a constraint for each built-in template, under its name."""
    return {
        each.name: f"{each.name}{'2' * each.counted}[{', '.join(each.parameters).lower()}]"
        for each in builtin_templates()
    }
