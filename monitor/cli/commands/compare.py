"""`mfotl compare`."""

from __future__ import annotations

from typing import Annotated, Literal

import typer
from typer import Argument, Option

from monitor.cli.options import ReadingOption, TemplateFiles
from monitor.cli.search_options import SearchOptions, TextOrJson, print_json

_Side = Literal["amended", "table"] | None


def command(
    left: Annotated[str, Argument(metavar="LEFT", help="A constraint, a closed formula, or a file of either.")],
    right: Annotated[str, Argument(metavar="RIGHT", help="Likewise.")],
    search: SearchOptions,
    reading: ReadingOption = "amended",
    left_reading: Annotated[_Side, Option(help="The reading of LEFT alone.")] = None,
    right_reading: Annotated[_Side, Option(help="The reading of RIGHT alone.")] = None,
    templates: TemplateFiles = None,
    style: TextOrJson = "text",
) -> None:
    """Relate two constraints or formulas on all traces up to a length, with witnesses. Exits with 1 if they differ."""
    from monitor.validation.comparison import compare

    result = compare(
        left,
        right,
        reading=reading,
        left_reading=left_reading,
        right_reading=right_reading,
        templates=templates,
        **search.keywords(),
    )
    if style == "json":
        print_json(result.to_dict())
    else:
        print(result)
    if result.relation != "equivalent":
        raise typer.Exit(1)
