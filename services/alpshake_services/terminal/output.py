"""Tables on standard output; progress and warnings on standard error."""

import sys
from collections.abc import Iterable, Sequence

from alpshake.text.table_writer import Cell, cell_text, format_table


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """CSV for a program; aligned columns for a person."""
    body = list(rows)
    if sys.stdout.isatty():
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        table = Table(*columns, box=None, header_style="bold", pad_edge=False)
        for row in body:
            table.add_row(*(Text(cell_text(cell, digits=4)) for cell in row))
        console = Console()
        needed = console.measure(table, options=console.options.update_width(10_000)).maximum
        Console(width=max(needed, console.width)).print(table, crop=False)
    else:
        sys.stdout.write(format_table(columns, body))


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")
