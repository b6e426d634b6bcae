"""Show what a long command is doing, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.text import Text

from geoevac.cli.console import err


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Give a function that prints each stage with the time so far. A terminal also shows a spinner."""
    began = time.monotonic()
    with err.status("") as spinner:

        def progress(stage: str) -> None:
            err.print(f"{time.monotonic() - began:5.0f} s  {stage}", style="dim")
            spinner.update(Text("working"))

        yield progress
