"""Results go to standard output; progress, warnings and errors to standard error. Text is never read as markup."""

import json
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def show_error(message: str) -> None:
    """Print an error."""
    err.print(Text.assemble(("error: ", "bold red"), message))


def show_warning(message: str) -> None:
    """Print a warning."""
    err.print(Text.assemble(("warning: ", "yellow"), message))


def show_json(result: object) -> None:
    """Print a result as JSON."""
    print(json.dumps(result, allow_nan=False))


def show_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a result as a table."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    out.print(table, soft_wrap=False)
