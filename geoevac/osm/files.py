"""Open a map file in any supported format."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import osmium

from geoevac.errors import InputError
from geoevac.osm.extract import Extract


@contextmanager
def open_extract(path: Path) -> Iterator[Extract]:
    """Open an extract for queries."""
    with tempfile.TemporaryDirectory(prefix="geoevac-") as folder:
        try:
            with osmium.io.Reader(path) as reader:
                timestamp = reader.header().get("osmosis_replication_timestamp") or None
                pbf = path
                if path.suffix != ".pbf":
                    pbf = Path(folder, "map.pbf")
                    with osmium.SimpleWriter(pbf) as writer:
                        osmium.apply(reader, writer)
            yield Extract(pbf, Path(folder), timestamp)
        except RuntimeError as error:
            raise InputError(f"{path}: cannot read the map file: {error}") from error
