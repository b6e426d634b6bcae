"""`geoevac run` and `geoevac demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoevac.cli.console import out as console
from geoevac.cli.diff import alert
from geoevac.cli.outcome import show_outcome
from geoevac.cli.progress import showing_progress

if TYPE_CHECKING:
    from geoevac.settings.study import Study

Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, such as evacuation.horizon_min=90."),
]


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    out: Out = None,
    sets: Set = None,
) -> None:
    """Run a whole study, and write its map, plan and timetable.

    The result goes to maps/<study file's stem> unless --out says otherwise.

    Exits with 4 if the study sets runs.alert_pct and the plan got worse by more than that.
    """
    from geoevac.settings.load import load_study

    _run(load_study(study, sets or ()), out or Path("maps", study.stem))


def demo(out: Out = None) -> None:
    """Evacuate Helsinki Central station on real map data, with no network connection.

    The result goes to maps/demo unless --out says otherwise.
    """
    from geoevac.study.demo import demo_study

    _run(demo_study(), out or Path("maps", "demo"))


def _run(study: "Study", path: Path) -> None:
    from geoevac.runs.folder import locked
    from geoevac.runs.result import read_changes, read_summary
    from geoevac.runs.run import update_folder

    with showing_progress() as progress, locked(path, wait_min=study.runs.wait_min, progress=progress) as folder:
        update = update_folder(folder, study, progress=progress)
        summary, changes = read_summary(path), read_changes(update.run.path)
    show_outcome(summary, path)
    if not update.is_new:
        console.print("Nothing has changed since the last run.")
    elif changes:
        console.print(f"Since the last run: {changes['headline']}")
        alert(changes["worse"])
