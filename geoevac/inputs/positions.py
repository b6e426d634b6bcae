"""Put a file's shapes on the globe, and refuse coordinates that cannot be meant."""

import warnings
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from geoevac.arrays import Bools, Floats
from geoevac.errors import GeoevacWarning, InputError
from geoevac.inputs.cells import Sheet
from geoevac.inputs.messages import quoted

Shapes: TypeAlias = NDArray[np.object_]
Bounds: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

WGS84 = "EPSG:4326"

_NEAR_DEGREES = 0.1
_CLEARLY_APART_DEGREES = 3


def choose_crs(source: str, declared: str | None, setting: str | None) -> CRS | None:
    """Return the CRS that the study sets, else the one that the file declares."""
    own = _parse_crs(source, declared) if declared and not setting else None
    if setting is None:
        return own
    chosen = _parse_crs(source, setting)
    try:
        agree = declared is None or chosen.equals(CRS(declared), ignore_axis_order=True)
    except CRSError:
        agree = True
    if not agree:
        message = f"{source}: read as {chosen.name}, as `crs` says, though the file declares {CRS(declared).name}."
        warnings.warn(message, GeoevacWarning, stacklevel=2)
    return chosen


def to_degrees(
    sheet: Sheet, shapes: Shapes, crs: CRS | None, near: Bounds | None
) -> tuple[Shapes, list[tuple[int, str]]]:
    """Return the shapes in WGS 84, and the position and message of each one whose coordinates are wrong.

    `near` is where the study is. It shows swapped coordinates that would be valid somewhere else.
    """
    x, y = _middles(shapes)
    known = ~shapely.is_missing(shapes)
    size = np.abs(shapely.bounds(shapes))
    widest, tallest = size[:, ::2].max(axis=1), size[:, 1::2].max(axis=1)
    in_degrees = crs is None or crs.is_geographic
    coordinates, owner = shapely.get_coordinates(shapes, return_index=True)
    causes = {
        "a coordinate is not a number": np.isin(np.arange(len(shapes)), owner[~np.isfinite(coordinates).all(axis=1)]),
        "0, 0 is a placeholder, not a position": (widest == 0) & (tallest == 0),
    }
    if in_degrees:
        projected = 'the coordinates {x}, {y} look projected, but no CRS is given; set `crs`, such as "EPSG:27700"'
        causes[projected] = np.maximum(widest, tallest) > 360
        causes["latitude {y} is impossible; latitude and longitude look swapped"] = (
            (tallest > 90) & (tallest <= 180) & (widest <= 90)
        )
        causes["latitude {y} is not between -90 and 90"] = tallest > 90
        causes["longitude {x} is not between -180 and 180"] = widest > 180

    moved = shapes
    lon, lat, swapped_lon, swapped_lat = x, y, y, x
    if crs is not None and not crs.equals(WGS84, ignore_axis_order=True):
        try:
            transform = Transformer.from_crs(crs, WGS84, always_xy=True).transform
        except ProjError:
            raise InputError(f"{sheet.source}: {quoted(crs.name)} is not tied to the globe; set `crs`") from None
        (lon, lat), (swapped_lon, swapped_lat) = transform(x, y), transform(y, x)
        causes["the coordinates {x}, {y} lie outside the CRS"] = ~np.isfinite(lon + lat)
        if not in_degrees and known.any() and (np.maximum(widest, tallest)[known] <= 180).all():
            causes["the coordinates {x}, {y} look like degrees, but the CRS is projected; check `crs`"] = known
        usable = np.where(np.any(list(causes.values()), axis=0), None, shapes)  # type: ignore[call-overload]
        moved = shapely.transform(usable, transform, interleaved=False)
    if near is not None:
        here = _meets(shapely.bounds(moved).T, near)
        # Where latitude and longitude are alike, a swapped position may well be another town in the same file.
        doubtful = ~here & (np.abs(lon - lat) > _CLEARLY_APART_DEGREES if here.any() else known)
        swapped = "look swapped: the other way round they fall on the map"
        causes["latitude {lat} and longitude {lon} " + swapped] = doubtful & _meets((lat, lon) * 2, near)
        causes["x {x} and y {y} " + swapped] = doubtful & _meets((swapped_lon, swapped_lat) * 2, near)

    problems: list[tuple[int, str]] = []
    for cause, bad in causes.items():
        rows, known = np.flatnonzero(bad & known).tolist(), known & ~bad
        others = f" (likewise in {len(rows) - 1:,} more {sheet.unit}s)" if len(rows) > 3 else ""
        for row in rows[:1] if others else rows:
            said = cause.format(x=f"{x[row]:.9g}", y=f"{y[row]:.9g}", lat=f"{lat[row]:.7g}", lon=f"{lon[row]:.7g}")
            problems.append((row, f"{sheet.place(row)}: {said}{others}"))
    return moved, problems


def _parse_crs(source: str, text: str) -> CRS:
    try:
        return CRS(f"EPSG:{text}" if text.isdigit() else text)
    except CRSError:
        raise InputError(
            f'{source}: {quoted(text)} is not a known CRS; set `crs` to a code such as "EPSG:27700"'
        ) from None


def _middles(shapes: Shapes) -> tuple[Floats, Floats]:
    west, south, east, north = shapely.bounds(shapes).T
    return (west + east) / 2, (south + north) / 2


def _meets(boxes: Iterable[Floats], near: Bounds) -> Bools:
    """Say which boxes, given as arrays of west, south, east and north, come close to `near`."""
    west, south, east, north = boxes
    gaps = [near[0] - east, near[1] - north, west - near[2], south - near[3]]
    return np.asarray(np.max(gaps, axis=0) <= _NEAR_DEGREES)
