"""`geoevac run` and `geoevac demo`."""

from pathlib import Path
from typing import Annotated

import typer

from geoevac.cli.outcome import show_outcome
from geoevac.cli.progress import showing_progress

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
    """Run a whole study. The result goes to maps/<study file's stem> unless --out says otherwise."""
    from geoevac.settings.load import load_study

    settings = load_study(study, sets or ())
    with showing_progress() as progress:
        from geoevac.study.run import run_study

        result = run_study(settings, out=out or Path("maps", study.stem), progress=progress)
    show_outcome(result.summary, result.folder)


def demo(out: Out = None) -> None:
    """Evacuate Helsinki Central station on real map data, with no network connection."""
    with showing_progress() as progress:
        from geoevac.study.demo import demo_study
        from geoevac.study.run import run_study

        result = run_study(demo_study(), out=out or Path("maps", "demo"), progress=progress)
    show_outcome(result.summary, result.folder)
