"""Read places, with their attributes, from a table or a GIS file."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoevac.errors import GeoevacWarning, InputError
from geoevac.inputs import limits
from geoevac.inputs.cells import Sheet, typed_columns
from geoevac.inputs.columns import Column, list_headings, match_headings, simplified
from geoevac.inputs.formats import read_layer
from geoevac.inputs.messages import quoted, refuse
from geoevac.inputs.positions import WGS84, Bounds, Shapes, choose_crs, to_degrees
from geoevac.inputs.sheets import read_sheet
from geoevac.inputs.table import file_and_options
from geoevac.inputs.text import read_bytes
from geoevac.settings.places import DataFile

_LAT = ("lat", "latitude", "lat_dd", "lat_deg", "lat_wgs84", "latitude_wgs84", "decimal_latitude", "gps_lat",
        "latitud", "latitudine", "breite", "breitengrad", "широта", "緯度", "纬度")  # fmt: skip
_LON = ("lon", "longitude", "lng", "long", "lon_dd", "long_dd", "lon_deg", "lon_wgs84", "longitude_wgs84",
        "decimal_longitude", "gps_lon", "longitud", "longitudine", "länge", "laenge", "längengrad", "долгота", "経度",
        "经度")  # fmt: skip
_Y = ("y", "northing", "northings", "point_y", "y_coord", "y_coordinate", "coord_y", "hochwert")
_X = ("x", "easting", "eastings", "point_x", "x_coord", "x_coordinate", "coord_x", "rechtswert")
_ONE_CELL = Column(
    "geometry",
    aliases=(
        "wkt",
        "geom",
        "the_geom",
        "wkt_geom",
        "coordinates",
        "lat_lon",
        "lat_long",
        "lat_lng",
        "geo_point_2d",
        "координаты",
    ),
)
_PAIR = re.compile(r"\(?(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\)?")
_TOTALS = {"total", "totals", "grandtotal", "sum", "totale", "summe", "gesamt", "итого", "всего"}


def read_places(
    source: str | PathLike[str] | DataFile, columns: Sequence[Column] = (), *, near: Bounds | None = None
) -> gpd.GeoDataFrame:
    """Read points, lines or polygons from CSV, Excel, GeoJSON, GeoPackage, a shapefile or KML.

    Parameters
    ----------
    source
        The file, or a study table that names it and says how to read it.
    columns
        The attributes to look for.
    near
        West, south, east and north of the study, in degrees. With it, swapped coordinates are noticed even where
        they would be valid.

    Returns
    -------
    geopandas.GeoDataFrame
        Valid shapes in WGS 84, with the attributes as `read_table` gives them. The index is the number of the row or
        feature in the file, and is named ``row`` or ``feature``.

    Raises
    ------
    InputError
        With the row and the cause of each bad value or position.
    """
    path, options = file_and_options(source)
    data = read_bytes(path)
    chosen = {{"x": "lon", "y": "lat"}.get(key, key): heading for key, heading in options.columns.items()}
    layer = read_layer(data, path, options)
    crs = choose_crs(str(path), layer.crs if layer else None, options.crs)
    if layer is None:
        axes = _axes(projected=crs is not None and not crs.is_geographic)
        wanted = [*columns, *axes, _ONE_CELL]
        sheet = read_sheet(data, path, wanted, chosen=chosen, encoding=options.encoding, sheet=options.sheet)
        sheet = _without_totals(sheet, axes, chosen)
        table, shapes, problems = _table_shapes(sheet, columns, axes, chosen, options.decimal)
    else:
        sheet = layer.sheet
        if not sheet.rows:
            raise InputError(f"{path}: the file holds no places")
        chosen = {key: heading for key, heading in chosen.items() if key not in ("lat", "lon", "geometry")}
        table, problems = typed_columns(sheet, columns, chosen=chosen, decimal=options.decimal)
        shapes = np.array(layer.shapes, dtype=object)
        shapes[shapely.is_empty(shapes)] = None
        problems += [
            (at, f"{sheet.place(at)}: it has no geometry") for at in np.flatnonzero(shapely.is_missing(shapes)).tolist()
        ]
    if not sheet.rows:
        raise InputError(f"{path}: the file has headings but no rows")
    if shapely.get_num_coordinates(shapes).sum() > limits.MAX_VERTICES:
        raise InputError(f"{path}: more vertices than the limit of {limits.MAX_VERTICES:,}")
    with np.errstate(invalid="ignore", over="ignore"):
        shapes, misplaced = to_degrees(sheet, shapely.force_2d(shapes), crs, near)
    refuse(path, [message for _, message in sorted(problems + misplaced)])
    return gpd.GeoDataFrame(table.rename_axis(sheet.unit), geometry=_repaired(sheet, shapes), crs=WGS84)


def _axes(*, projected: bool) -> list[Column]:
    """Return the two coordinate columns. A file may have both kinds; the CRS says which is meant."""
    if projected:
        return [Column("lat", "number", _Y + _LAT, required=True), Column("lon", "number", _X + _LON, required=True)]
    return [Column("lat", "degrees", _LAT + _Y, required=True), Column("lon", "degrees", _LON + _X, required=True)]


def _without_totals(sheet: Sheet, axes: Sequence[Column], chosen: Mapping[str, str]) -> Sheet:
    """Drop a last row that is headed "Total" and has no position, or the sum of the others' positions."""
    label = next((cell for cell in sheet.rows[-1] if str(cell).strip()), "") if len(sheet.rows) > 1 else ""
    found = match_headings(sheet.headings, axes, chosen)
    if simplified(label) not in _TOTALS or "lat" not in found:
        return sheet
    lat = typed_columns(sheet, axes[:1], chosen={"lat": sheet.headings[found["lat"][0]]}, decimal=None)[0][
        "lat"
    ].to_numpy()
    if not (np.isnan(lat[-1]) or (len(lat) > 2 and np.isclose(lat[-1], lat[:-1].sum()))):
        return sheet
    warnings.warn(f"{sheet.place(-1)}: skipped as a row of totals.", GeoevacWarning, stacklevel=3)
    return replace(sheet, rows=sheet.rows[:-1], numbers=sheet.numbers[:-1])


def _table_shapes(
    sheet: Sheet, columns: Sequence[Column], axes: Sequence[Column], chosen: Mapping[str, str], decimal: str | None
) -> tuple[pd.DataFrame, Shapes, list[tuple[int, str]]]:
    found = match_headings(sheet.headings, [*axes, _ONE_CELL], chosen)
    if not found and not {"lat", "lon", "geometry"} & set(chosen):
        raise InputError(
            f"{sheet.source}: there are no `lat` and `lon` columns; {list_headings(sheet.headings)}. "
            'Rename them, or set columns = { lat = "its heading", lon = "its heading" }'
        )
    outlines = "geometry" in found and any("POLYGON" in str(row[found["geometry"][0]]) for row in sheet.rows[:1])
    if "geometry" not in chosen and ("lat" in chosen or not (outlines or list(found) == ["geometry"])):
        table, problems = typed_columns(sheet, [*columns, *axes], chosen=chosen, decimal=decimal)
        lon, lat = table.pop("lon").to_numpy(), table.pop("lat").to_numpy()
        points = shapely.points(lon, lat)
        points[~np.isfinite(lon + lat)] = None
        return table, points, problems
    table, problems = typed_columns(sheet, [*columns, _ONE_CELL], chosen=chosen, decimal=decimal)
    texts = table.pop("geometry").tolist()
    shapes = np.array(list(map(_one_cell_shape, texts)), dtype=object)
    problems += [
        (at, f"{sheet.place(at)}: {quoted(texts[at])} is neither WKT nor a latitude and longitude")
        for at in np.flatnonzero(shapely.is_missing(shapes)).tolist()
    ]
    return table, shapes, problems


def _one_cell_shape(text: str) -> shapely.Geometry | None:
    if pair := _PAIR.fullmatch(text):
        return shapely.Point(float(pair[2]), float(pair[1]))
    if text.upper().count("COLLECTION") > limits.MAX_DEPTH:
        return None
    try:
        shape = shapely.from_wkt(text, on_invalid="fix")
    except (NotImplementedError, shapely.errors.ShapelyError):
        return None
    return None if shape is None or shape.is_empty else shape


def _repaired(sheet: Sheet, shapes: Shapes) -> Shapes:
    broken = np.flatnonzero(~shapely.is_valid(shapes)).tolist()
    if not broken:
        return shapes
    cause = shapely.is_valid_reason(shapes[broken[0]]).partition("[")[0].lower()
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    refuse(
        sheet.source, [f"{sheet.place(at)}: the shape has no area or length" for at in broken if shapes[at].is_empty]
    )
    what = "crosses itself" if "self-intersection" in cause else f"is not valid ({cause})"
    others = f", as were {len(broken) - 1:,} more" if len(broken) > 1 else ""
    warnings.warn(
        f"{sheet.place(broken[0])}: the outline {what} and was repaired{others}.", GeoevacWarning, stacklevel=3
    )
    return shapes
