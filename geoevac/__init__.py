"""City-scale evacuation studies on OpenStreetMap roads.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geoevac.errors import GeoevacError, GeoevacWarning, InputError, MapServiceError

if TYPE_CHECKING:
    from geoevac.check import check_plan
    from geoevac.settings.load import load_study
    from geoevac.settings.study import Study
    from geoevac.study.result import Result
    from geoevac.study.run import run_study

__all__ = [
    "GeoevacError",
    "GeoevacWarning",
    "InputError",
    "MapServiceError",
    "Result",
    "Study",
    "check_plan",
    "load_study",
    "run_study",
]

_MODULES = {
    "Result": "study.result",
    "Study": "settings.study",
    "check_plan": "check",
    "load_study": "settings.load",
    "run_study": "study.run",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'geoevac' has no attribute {name!r}")
    return getattr(import_module(f"geoevac.{_MODULES[name]}"), name)
