"""Run a study from its settings to its files."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoevac.check import check_plan
from geoevac.errors import GeoevacError
from geoevac.osm.roadmap import RoadMap
from geoevac.osm.source import MapSource
from geoevac.report import write_report
from geoevac.settings.load import load_study
from geoevac.settings.study import Study
from geoevac.study.findings import summarise, tabulate
from geoevac.study.network import build_map, resolve_source
from geoevac.study.result import Result, write_summary, write_tables
from geoevac.study.scene import needs_buildings, needs_features
from geoevac.study.steps import solve_study

if TYPE_CHECKING:
    import networkx as nx


def run_study(
    study: Study | str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    graph: "nx.MultiDiGraph | None" = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Result:
    """Run a whole study and write its files.

    Parameters
    ----------
    study
        A study file, or settings from `load_study`.
    out
        The folder to write to. By default ``maps/<the study file's stem>``, or ``maps/study`` for settings.
    graph
        An OSMnx graph to use in place of the study's map.
    progress
        Called with a short text as each part starts.
    """
    folder = Path(out or Path("maps", "study" if isinstance(study, Study) else Path(study).stem))
    study = study if isinstance(study, Study) else load_study(study)
    progress("Reading the map")
    layers = {"features": needs_features(study), "buildings": needs_buildings(study)}
    source = resolve_source(study.network, store=folder / "snapshots", **layers) if graph is None else graph
    road_map = build_map(source, study.network, study.assumptions, **layers)
    findings = solve_study(study, road_map, progress=progress)

    summary, tables = summarise(findings, study, _map_facts(source, road_map)), tabulate(findings, study)
    folder.mkdir(parents=True, exist_ok=True)
    progress("Checking the plan")
    write_tables(tables, folder)
    write_summary(summary, folder)
    verdict = check_plan(folder)
    summary["check"] = {
        "passed": verdict.passed,
        "problems": list(verdict.problems),
        "longest_queue_s": verdict.longest_queue_s,
        "tolerance": verdict.tolerance,
    }
    write_summary(summary, folder)
    if not verdict.passed:
        raise GeoevacError(
            "\n".join(["the plan failed its own check, which is a fault in geoevac:", *verdict.problems])
        )
    progress("Drawing the map")
    write_report(summary, tables, folder)
    return Result(summary, tables, folder)


def _map_facts(source: object, road_map: RoadMap) -> dict[str, Any]:
    known = source if isinstance(source, MapSource) else None
    return {
        "timestamp": road_map.timestamp or (known and known.timestamp),
        "downloaded_at": known and known.downloaded_at,
        "stale": bool(known and known.stale),
        "credit": "© OpenStreetMap contributors, ODbL 1.0",
        "quality": road_map.quality,
    }
