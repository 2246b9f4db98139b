"""Tables for a terminal, in which users' text stays text."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence

from rich.cells import cell_len

from mfotl.errors import printable

Cell = str | int | float | None
_GAP = "  "


def _spell(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.4f}"
    return "" if cell is None else printable(str(cell))


def print_table(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    """Print a table, numbers to the right. A title may have several lines.

    Nothing is ever cut. If the table is wider than the terminal, a long first cell gets a line of its own.
    """
    numeric = [all(not isinstance(row[place], str) for row in rows) for place in range(len(header))]
    titles = [title.split("\n") for title in header]
    height = max(map(len, titles))
    lines = [
        list(map(_spell, line)) for line in zip(*([""] * (height - len(each)) + each for each in titles), strict=True)
    ]
    body = [list(map(_spell, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, *body, strict=True)]
    if sys.stdout.isatty():
        room = shutil.get_terminal_size().columns - sum(width + len(_GAP) for width in widths[1:])
        widths[0] = min(widths[0], room) if room >= 0 and len(widths) > 1 else widths[0]
    for line in lines:
        line[0] *= cell_len(line[0]) <= widths[0]
    for line in [*lines, ["-" * width for width in widths], *body]:
        if cell_len(line[0]) > widths[0]:
            print(line[0])
            line[0] = ""
        gaps = (" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True))
        cells = (gap + text if right else text + gap for text, gap, right in zip(line, gaps, numeric, strict=True))
        print(_GAP.join(cells).rstrip())
