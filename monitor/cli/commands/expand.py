"""`mfotl expand`."""

from __future__ import annotations

from typing import Annotated, Literal

from typer import Argument, Option

from declare2mfotl.expansion import expand
from mfotl.errors import printable
from mfotl.printing import format_formula
from monitor.cli.options import SpecOptions


def command(
    spec: SpecOptions,
    paths: Annotated[list[str] | None, Argument(metavar="SPEC", help="A Declare model or a .mfotl file.")] = None,
    style: Annotated[Literal["text", "unicode", "latex"], Option("--format", help="The notation.")] = "text",
    reading: Annotated[Literal["amended", "table"] | None, Option(help="Show this reading alone.")] = None,
) -> None:
    """Print each constraint's formula: as the paper prints it and, where that differs, as amended."""
    for entry in spec.load(paths, reading or "table"):
        shown = {"": entry.formula}
        if entry.constraint and not reading:
            amended = expand(entry.constraint, "amended", spec.templates)
            shown = shown if amended == entry.formula else {"table:   ": entry.formula, "amended: ": amended}
        print(f"{'%' if style == 'latex' else '#'} {printable(entry.name)}")
        for label, formula in shown.items():
            text = format_formula(formula, style)
            print((f"% {label.strip()}\n" if label else "") + rf"\[ {text} \]" if style == "latex" else label + text)
