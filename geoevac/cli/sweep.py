"""`geoevac sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoevac.cli.console import out as console
from geoevac.cli.console import show_error, show_table
from geoevac.cli.progress import showing_progress
from geoevac.cli.run import Out, Set

if TYPE_CHECKING:
    from geoevac.sweep.comparison import SweepResult


def sweep(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="A study file with a sweep table.")],
    out: Out = None,
    sets: Set = None,
    workers: Annotated[int | None, typer.Option("--workers", metavar="N", help="How many local processes.")] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this dask.distributed cluster instead.")
    ] = None,
) -> None:
    """Run a study over its scenarios and compare them.

    The result goes to maps/<study file's stem>-sweep unless --out says otherwise.

    Running it again takes up where it stopped. Exits with 1 if any scenario failed.
    """
    with showing_progress() as progress:
        from geoevac.sweep.run import run_sweep

        result = run_sweep(study, sets or (), out=out, workers=workers, scheduler=scheduler, progress=progress)
    _show(result)
    for name, error in result.failed.items():
        show_error(f"{name}: {error}")
    raise typer.Exit(1 if result.failed else 0)


def _show(result: "SweepResult") -> None:
    from geoevac.report.wording import counted, duration, number

    rows = [
        (row.scenario, "failed", "", "", "")
        if row.status == "failed"
        else (
            row.scenario,
            *map(duration, (row.clearance_90_min, row.clearance_100_min)),
            *map(number, (row.stored, row.left_behind)),
        )
        for row in result.table.itertuples()
    ]
    show_table(["Scenario", "90% clear", "All clear", "In storage", "Left behind"], rows)
    lanes = counted(len(result.lanes), "reversed stretch", "reversed stretches")
    console.print(f"In nearly every scenario: {lanes} and {counted(len(result.centres), 'aid centre')}.")
    console.print(f"Comparison: {result.folder / 'index.html'}")
