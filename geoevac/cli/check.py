"""`geoevac check`."""

from pathlib import Path
from typing import Annotated

import typer

from geoevac.cli.console import out


def check(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that a run wrote.")]) -> None:
    """Replay an exported plan against its lanes, closures and sites. Exits with 1 if the plan breaks any."""
    from geoevac.check import check_plan

    verdict = check_plan(folder)
    for problem in verdict.problems:
        out.print(problem)
    if verdict.passed:
        out.print(f"The plan holds. Its longest queue is {verdict.longest_queue_s:.0f} s.")
    else:
        out.print(f"The plan does not hold. Problems: {len(verdict.problems)}.")
    out.print(f"Tolerance: {verdict.tolerance}.")
    raise typer.Exit(0 if verdict.passed else 1)
