"""Tell a GIS file's format from its contents, and read it."""

import re
from pathlib import Path, PurePosixPath

from geoevac.errors import InputError
from geoevac.inputs.archive import ZIP_SIGNATURE, unpack
from geoevac.inputs.encoding import decode
from geoevac.inputs.gdal import (
    GEOPACKAGE_SIGNATURE,
    SHAPEFILE_SIGNATURE,
    read_geopackage,
    read_shapefile,
)
from geoevac.inputs.geojson import read_geojson
from geoevac.inputs.kml import read_kml
from geoevac.inputs.layers import Layer, choose_layer
from geoevac.inputs.shapefile import SHAPEFILE_PARTS, shapefile_parts
from geoevac.inputs.text import read_bytes
from geoevac.settings.places import DataFile

_IN_ARCHIVES = (".shp", ".kml", ".gpkg", ".geojson")
_TABLES = (".csv", ".tsv", ".txt")


def read_layer(data: bytes, path: Path, options: DataFile) -> Layer | None:
    """Read GeoJSON, KML, a GeoPackage or a shapefile, zipped or not. Return None for anything else."""
    if data.startswith(ZIP_SIGNATURE):
        return _read_archive(unpack(data, path), path, options)
    if data.startswith(SHAPEFILE_SIGNATURE):
        parts = {part.suffix.lower(): read_bytes(part) for part in shapefile_parts(path)}
        return read_shapefile(parts | {".shp": data}, str(path), encoding=options.encoding)
    return _read_single(data, path, options)


def _read_single(data: bytes, path: Path, options: DataFile) -> Layer | None:
    if data.startswith(GEOPACKAGE_SIGNATURE):
        return read_geopackage(data, str(path), layer=options.layer)
    start = data[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").replace(b"\0", b"")
    if re.match(rb'\{\s*["}]|\[\s*[{\[\]]', start) or path.suffix.lower() in (".geojson", ".json"):
        return read_geojson(decode(data, path, encoding=options.encoding), str(path))
    if re.match(rb"<(\?xml|kml|!|html)", start) or path.suffix.lower() == ".kml":
        declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!utf|UTF)[\w-]+)", start)
        text = decode(data, path, encoding=options.encoding or (declared[1].decode() if declared else None))
        return read_kml(text, str(path), layer=options.layer)
    if path.suffix.lower() in (".gpkg", ".shp", ".zip", ".kmz"):
        raise InputError(f"{path}: the file is empty, damaged or not really a {path.suffix} file")
    return None


def _read_archive(members: dict[str, bytes], path: Path, options: DataFile) -> Layer | None:
    if "xl/workbook.xml" in members:
        return None
    names = [PurePosixPath(name) for name in members]
    found = {str(name.with_suffix("")): name for name in names if name.suffix.lower() in _IN_ARCHIVES}
    if not found:
        advice = (
            "unzip it first" if any(name.suffix.lower() in _TABLES for name in names) else "save it as .xlsx or CSV"
        )
        raise InputError(
            f"{path}: the archive holds no shapefile, KML, GeoPackage or GeoJSON; if it is a table, {advice}"
        )
    if len({name.stem for name in found.values()}) == len(found):
        found = {name.stem: name for name in found.values()}
    main = found[choose_layer(str(path), found, options.layer if len(found) > 1 else None)]
    contents = dict(zip(names, members.values(), strict=True))
    if main.suffix.lower() != ".shp":
        inner = options.model_copy(update={"layer": None}) if len(found) > 1 else options
        return _read_single(contents[main], path / main.name, inner)
    parts = {
        name.suffix.lower(): data
        for name, data in contents.items()
        if name.parent == main.parent
        and name.stem.lower() == main.stem.lower()
        and name.suffix.lower() in SHAPEFILE_PARTS
    }
    return read_shapefile(parts, str(path), encoding=options.encoding)
