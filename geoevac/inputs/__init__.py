"""Read users' files as they come: text, JSON, tables and places.

Each name is imported on first use, so that reading a JSON file does not load pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geoevac.inputs.columns import Column
    from geoevac.inputs.places import read_places
    from geoevac.inputs.table import read_table
    from geoevac.inputs.text import read_json, read_text
    from geoevac.inputs.validation import input_error

__all__ = ["Column", "input_error", "read_json", "read_places", "read_table", "read_text"]

_MODULES = {
    "Column": "columns",
    "input_error": "validation",
    "read_json": "text",
    "read_places": "places",
    "read_table": "table",
    "read_text": "text",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
