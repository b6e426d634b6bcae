"""`geoevac runs` and `geoevac reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from geoevac.cli.console import out as console
from geoevac.cli.console import show_table
from geoevac.cli.outcome import show_outcome
from geoevac.cli.progress import showing_progress
from geoevac.errors import InputError

RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that a run wrote.")]


def runs(folder: RunFolder) -> None:
    """List the runs that a folder keeps."""
    from geoevac.runs.result import list_runs, read_summary

    rows = []
    for name in list_runs(folder):
        summary = read_summary(folder / "runs" / name)
        clear_min = summary["clearance_100_min"]
        dated = (summary["map"]["timestamp"] or "unknown")[:10] + (" (stale)" if summary["map"]["stale"] else "")
        rows.append((name, dated, f"{summary['left_behind']:,}", "no" if clear_min is None else f"{clear_min:.1f} min"))
    if not rows:
        raise InputError(f"{folder}: there is no kept run here; give the folder that `geoevac run` wrote")
    show_table(["Run", "Map data", "Left behind", "Cleared"], rows)


def reproduce(
    folder: RunFolder,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="Another folder, for the new result.")],
    run: Annotated[
        str | None, typer.Option("--run", metavar="NUMBER", help="A kept run. By default, the latest.")
    ] = None,
) -> None:
    """Solve a kept run again from its kept inputs, offline. Exits with 1 if the result differs."""
    with showing_progress() as progress:
        from geoevac.runs.reproduce import reproduce_run

        again = reproduce_run(folder, run, out=out, progress=progress)
    show_outcome(again.result.summary, out)
    if again.differences:
        console.print(f"The result differs from the original in {'; '.join(again.differences)}.")
        raise typer.Exit(1)
    console.print("The result is the same as the original.")
