"""Tables for a terminal, in which users' text stays text."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mfotl.errors import printable

Cell = str | int | float | None


def _spell(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.4f}"
    return "" if cell is None else printable(str(cell))


def print_table(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    """Print a table, numbers to the right. Text is folded to fit a terminal, and never cut."""
    numeric = [all(not isinstance(row[place], str) for row in rows) for place in range(len(header))]
    lines = [list(map(_spell, row)) for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    fits = sum(widths) + 2 * len(widths) <= shutil.get_terminal_size().columns
    if sys.stdout.isatty() and not fits and len(rows) < 5000:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for title, right in zip(lines[0], numeric, strict=True):
            table.add_column(
                Text(title.replace(" ", "\n")), justify="right" if right else "left", overflow="fold", no_wrap=right
            )
        for line in lines[1:]:
            table.add_row(*map(Text, line))
        Console().print(table)
        return
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True))
        cells = (gap + text if right else text + gap for text, gap, right in zip(line, gaps, numeric, strict=True))
        print("  ".join(cells).rstrip())
