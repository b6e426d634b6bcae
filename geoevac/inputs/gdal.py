"""Read a GeoPackage or a shapefile.

GDAL sees only a checked copy under a fixed name, so a file cannot send it to another format, file or host.
"""

import struct
import warnings
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from geoevac.errors import InputError
from geoevac.inputs.cells import Sheet
from geoevac.inputs.encoding import code_page
from geoevac.inputs.layers import Layer, check_size, choose_layer
from geoevac.inputs.messages import quoted

GEOPACKAGE_SIGNATURE = b"SQLite format 3\0"
SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"

_NO_CODE_PAGE = (0, 0x57)


def read_geopackage(data: bytes, source: str, *, layer: str | None = None) -> Layer:
    """Read the only layer with shapes, or the one called `layer`."""
    page_size, pages = struct.unpack_from(">16xH10xI", data.ljust(32))
    if len(data) < pages * page_size:
        raise InputError(f"{source}: the GeoPackage is cut short")
    if b"gpkg_contents" not in data:
        raise InputError(f"{source}: this is an SQLite database but not a GeoPackage")
    return _read({".gpkg": data}, source, layer, None)


def read_shapefile(parts: Mapping[str, bytes], source: str, *, encoding: str | None = None) -> Layer:
    """Read a shapefile from the contents of its files, by suffix."""
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(f"{source}: the shapefile lacks its {' and '.join(missing)} file")
    records, start, record_size, language = struct.unpack_from("<4xIHH17xB", parts[".dbf"].ljust(32))
    sizes = {suffix: 2 * int.from_bytes(parts[suffix].ljust(28)[24:28]) for suffix in (".shp", ".shx")}
    for suffix, size in (sizes | {".dbf": start + records * record_size}).items():
        if len(parts[suffix]) < size or (suffix != ".dbf" and not parts[suffix].startswith(SHAPEFILE_SIGNATURE)):
            raise InputError(f"{source}: the shapefile's {suffix} file is damaged or cut short")
    if encoding is None and ".cpg" not in parts and language in _NO_CODE_PAGE:
        text = parts[".dbf"][start:].replace(b"\0", b" ")
        try:
            text.decode()
            encoding = "utf-8"
        except UnicodeDecodeError as error:
            encoding = code_page(text[max(error.start - 100, 0) :], source)
    return _read({".shp": b""} | dict(parts), source, None, encoding)


def _read(files: Mapping[str, bytes], source: str, layer: str | None, encoding: str | None) -> Layer:
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks name the copy; shapes are checked afterwards
        for suffix, data in files.items():
            Path(folder, f"layer{suffix}").write_bytes(data)
        copy = Path(folder, f"layer{next(iter(files))}")
        try:
            name = choose_layer(source, [name for name, shapes in pyogrio.list_layers(copy) if shapes], layer)
            about = pyogrio.read_info(copy, layer=name, encoding=encoding)
            check_size(source, about["features"], len(about["fields"]))
            frame = pyogrio.read_dataframe(copy, layer=name, encoding=encoding, on_invalid="fix")
        except (DataSourceError, DataLayerError, UnicodeError, LookupError, NameError, CRSError) as error:
            # pyogrio lets an undecodable CRS through as a NameError.
            cause = quoted(str(error).replace(str(copy), "file"), width=120)
            raise InputError(f"{source}: the file is damaged, or its `encoding` is wrong ({cause})") from None
    cells = frame.drop(columns=frame.geometry.name).astype(object)
    rows = cells.where(cells.notna(), "").to_numpy().tolist()
    sheet = Sheet(source, list(cells.columns), rows, range(1, len(rows) + 1), unit="feature", decimal=".")
    declared = frame.crs is not None and not frame.crs.name.startswith("Undefined")
    return Layer(sheet, frame.geometry.to_numpy(), frame.crs.to_wkt() if declared else None)
