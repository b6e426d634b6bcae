"""City-scale evacuation studies on OpenStreetMap roads.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geoevac.errors import GeoevacError, GeoevacWarning, InputError, MapServiceError

if TYPE_CHECKING:
    from geoevac.check import Verdict, check_plan
    from geoevac.runs.changes import diff_runs
    from geoevac.runs.reproduce import Reproduction, reproduce_run
    from geoevac.runs.result import Result, list_runs, open_run
    from geoevac.runs.run import run_study
    from geoevac.settings.load import load_study, with_overrides
    from geoevac.settings.study import Study
    from geoevac.study.demo import demo_study
    from geoevac.sweep.comparison import SweepResult
    from geoevac.sweep.run import run_sweep

__all__ = [
    "GeoevacError",
    "GeoevacWarning",
    "InputError",
    "MapServiceError",
    "Reproduction",
    "Result",
    "Study",
    "SweepResult",
    "Verdict",
    "check_plan",
    "demo_study",
    "diff_runs",
    "list_runs",
    "load_study",
    "open_run",
    "reproduce_run",
    "run_study",
    "run_sweep",
    "with_overrides",
]

_MODULES = {
    "Reproduction": "runs.reproduce",
    "Result": "runs.result",
    "Study": "settings.study",
    "SweepResult": "sweep.comparison",
    "Verdict": "check",
    "check_plan": "check",
    "demo_study": "study.demo",
    "diff_runs": "runs.changes",
    "list_runs": "runs.result",
    "load_study": "settings.load",
    "open_run": "runs.result",
    "reproduce_run": "runs.reproduce",
    "run_study": "runs.run",
    "run_sweep": "sweep.run",
    "with_overrides": "settings.load",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'geoevac' has no attribute {name!r}")
    return getattr(import_module(f"geoevac.{_MODULES[name]}"), name)
