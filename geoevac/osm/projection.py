"""Areas, and the metric coordinate system of a map."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import Geod, Transformer
from shapely import Geometry

from geoevac.arrays import Bools, Floats


@dataclass(frozen=True)
class Frame:
    """A metric coordinate system, and the area in it that the map is cut to."""

    crs: str
    transformer: Transformer
    area: Geometry | None

    def project(self, lon: Floats, lat: Floats) -> Floats:
        """Return a row of x and y in metres for each position. It is not finite where the position is unknown."""
        return np.column_stack(self.transformer.transform(lon, lat))

    def covers(self, xy: Floats) -> Bools:
        """Say which projected points are known and in the area."""
        inside: Bools = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
        if self.area is not None:
            inside[inside] = shapely.intersects_xy(self.area, xy[inside])
        return inside


def frame_for(lon: Floats, lat: Floats, area: Geometry | None) -> Frame:
    """Choose the UTM zone of the middle of the WGS 84 `area`, or else of the positions."""
    if area is not None:
        lon, lat = shapely.get_coordinates(area).T
    middle_lon, middle_lat = (np.nanquantile(values, 0.5, method="lower") for values in (lon, lat))
    crs = f"EPSG:{(32601 if middle_lat >= 0 else 32701) + int((middle_lon + 180) // 6) % 60}"
    transformer = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    if area is not None:
        area = shapely.transform(area, transformer.transform, interleaved=False)
        shapely.prepare(area)
    return Frame(crs, transformer, area)


def circle(*, lat: float, lon: float, radius_m: float) -> Geometry:
    """Return the WGS 84 outline of the ground within `radius_m` of a point."""
    bearings = np.linspace(360, 0, 72, endpoint=False)
    same = np.ones_like(bearings)
    lons, lats, _ = Geod(ellps="WGS84").fwd(lon * same, lat * same, bearings, radius_m * same)
    return shapely.Polygon(np.column_stack([lons, lats]).round(7))
