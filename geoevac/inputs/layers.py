"""What the readers of GIS formats return."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from shapely import Geometry

from geoevac.errors import InputError
from geoevac.inputs import limits
from geoevac.inputs.cells import Sheet
from geoevac.inputs.columns import simplified
from geoevac.inputs.messages import quoted


@dataclass(frozen=True)
class Layer:
    """Features as a file gives them: attributes, a shape or None each, and the CRS if the file declares one."""

    sheet: Sheet
    shapes: Sequence[Geometry | None]
    crs: str | None


def feature_sheet(source: str, features: Sequence[Mapping[str, object]]) -> Sheet:
    """Lay out features' attributes as a table."""
    headings = list(dict.fromkeys(key for feature in features for key in feature))
    check_size(source, len(features), len(headings))
    rows = [["" if (cell := feature.get(key)) is None else cell for key in headings] for feature in features]
    return Sheet(source, headings, rows, range(1, len(rows) + 1), unit="feature", decimal=".")


def check_size(source: str, features: int, attributes: int) -> None:
    """Refuse a layer that is past the limits."""
    if features > limits.MAX_ROWS:
        raise InputError(f"{source}: more features than the limit of {limits.MAX_ROWS:,}")
    if attributes > limits.MAX_COLUMNS:
        raise InputError(f"{source}: more attributes than the limit of {limits.MAX_COLUMNS:,}")
    if features * attributes > limits.MAX_CELLS:
        raise InputError(f"{source}: more cells than the limit of {limits.MAX_CELLS:,}")


def choose_layer(source: str, names: Collection[str], wanted: str | None) -> str:
    """Return the layer called `wanted`, or the only one."""
    matches = [name for name in names if wanted is None or simplified(name) == simplified(wanted)]
    if len(matches) == 1:
        return matches[0]
    listed = ", ".join(map(quoted, sorted(names)[:15]))
    if not names:
        raise InputError(f"{source}: the file has no layer")
    if wanted is None:
        raise InputError(f"{source}: the file has several layers; set `layer` to one of {listed}")
    raise InputError(f"{source}: no single layer is called {quoted(wanted)}; it has {listed}")
