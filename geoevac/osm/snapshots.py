"""Downloads, kept as dated snapshots.

A snapshot is a standard `.osm.pbf` file and, written after it, a JSON record of the same name. A record is only ever
seen whole and holds the file's hash, so a snapshot that is half written or damaged is never used.
"""

import hashlib
import json
import os
import re
import time
import uuid
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import shapely

from geoevac.errors import GeoevacWarning, InputError, MapServiceError
from geoevac.osm.overpass import write_pbf
from geoevac.osm.source import Layers, MapSource, Service, content_hash

FORMAT = 1
_SNAPSHOT = re.compile(r"[0-9a-f]{16}-\d{8}T\d{6}\.\d{6}Z\.json")
_PARTIAL = re.compile(r"\.[0-9a-f]{32}\.partial")
_ABANDONED_S = 24 * 3600


@dataclass(frozen=True, kw_only=True)
class Store:
    """A folder of snapshots, the service that fills it, and when a snapshot will do."""

    folder: Path
    service: Service
    max_age_h: float
    allow_stale: bool


@dataclass(frozen=True)
class _Record:
    path: Path
    place: str | None
    area: shapely.Geometry
    server: str
    downloaded_at: datetime
    layers: Layers | None = None
    sha256: str = ""
    timestamp: str | None = None

    @property
    def extract(self) -> Path:
        return self.path.with_suffix(".osm.pbf")


def snapshot_of(where: str | shapely.Geometry, layers: Layers, store: Store) -> MapSource:
    """Return a snapshot of a named place or a WGS 84 area, downloading one unless the last is fresh enough."""
    key = _digest(f"place {where}" if isinstance(where, str) else shapely.to_wkt(where, rounding_precision=7))
    server = _digest(store.service.overpass_url)

    def fetch() -> _Record:
        from geoevac.osm.download import download, find_place  # OSMnx is slow to import.

        area = find_place(where, store.service) if isinstance(where, str) else where
        reply, now = download(area, layers, store.service), datetime.now(UTC)
        path = store.folder / f"{key}-{now:%Y%m%dT%H%M%S.%f}Z.json"
        record = _Record(path, where if isinstance(where, str) else None, area, server, now, layers)
        with _written_whole(record.extract) as partial:
            try:
                write_pbf(reply, partial)
            except ValueError as error:
                raise MapServiceError(f"the map service sent data that is not a valid map: {error}") from None
        return replace(record, sha256=content_hash(record.extract), timestamp=reply.timestamp)

    def serves(record: _Record) -> bool:
        complete = record.layers is not None and record.layers.include(layers)
        return complete and record.extract.is_file() and content_hash(record.extract) == record.sha256

    records = map(_read_record, sorted(store.folder.glob(f"{key}-*.json"), reverse=True))
    last = next((record for record in records if record and serves(record)), None)
    record, stale = _refreshed(last, server, fetch, store, what="map snapshot")
    return MapSource(record.extract, record.sha256, record.timestamp, _iso(record.downloaded_at), stale, record.area)


def outline_of(place: str, file: Path, store: Store) -> tuple[shapely.Geometry, bool]:
    """Return the outline of a place to cut `file` to, and whether it is stale.

    If the file is a snapshot of that place, its own outline is used whatever its age, so it rebuilds offline.
    """
    own = _read_record(file.with_name(file.name.removesuffix(".osm.pbf") + ".json"))
    if own and own.place == place:
        return own.area, False
    path, server = store.folder / f"place-{_digest(place)}.json", _digest(store.service.nominatim_url)

    def fetch() -> _Record:
        from geoevac.osm.download import find_place

        return _Record(path, place, find_place(place, store.service), server, datetime.now(UTC))

    record, stale = _refreshed(_read_record(path), server, fetch, store, what="outline of the place")
    return record.area, stale


def prune_snapshots(store: Path, *, keep: Collection[Path]) -> list[Path]:
    """Delete old snapshots and what killed downloads left half written, and nothing else.

    Parameters
    ----------
    store
        The folder of snapshots.
    keep
        The snapshot files that are still needed. The newest of each area and set of layers is kept too.

    Returns
    -------
    list of pathlib.Path
        The snapshot files deleted.
    """
    needed, seen, deleted = {path.name for path in keep}, set(), []
    for path in sorted(store.glob("*.json"), reverse=True):
        if _SNAPSHOT.fullmatch(path.name) and (record := _read_record(path)):
            kind = (path.name.partition("-")[0], record.layers)
            if kind in seen and record.extract.name not in needed:
                record.extract.unlink(missing_ok=True)
                path.unlink(missing_ok=True)
                deleted.append(record.extract)
            seen.add(kind)
    for path in store.glob(".*.partial"):
        with suppress(FileNotFoundError):
            if _PARTIAL.fullmatch(path.name) and time.time() - path.stat().st_mtime > _ABANDONED_S:
                path.unlink()
    return deleted


def _refreshed(
    last: _Record | None, server: str, fetch: Callable[[], _Record], store: Store, *, what: str
) -> tuple[_Record, bool]:
    """Return `last` if it is fresh, else a new record, else `last` as stale where that is allowed."""
    if last and last.server == server:
        age_h = (datetime.now(UTC) - last.downloaded_at) / timedelta(hours=1)
        if 0 <= age_h < store.max_age_h:
            return last, False
    try:
        record = fetch()
    except MapServiceError as error:
        if last is None:
            raise
        fallback = f"the {what} downloaded at {_iso(last.downloaded_at)}"
        if not store.allow_stale:
            raise MapServiceError(f"{error}. Set network.allow_stale = true to use {fallback}") from None
        warnings.warn(f"{error}. Using {fallback}", GeoevacWarning, stacklevel=3)
        return last, True
    _write_record(record)
    return record, False


def _write_record(record: _Record) -> None:
    fields = {
        "format": FORMAT,
        "downloaded_at": record.downloaded_at.isoformat(),
        "timestamp": record.timestamp,
        "sha256": record.sha256,
        "server": record.server,
        "layers": record.layers and asdict(record.layers),
        "place": record.place,
        "area": json.loads(shapely.to_geojson(record.area)),
    }
    with _written_whole(record.path) as partial:
        partial.write_text(json.dumps(fields) + "\n", encoding="utf-8")


def _read_record(path: Path) -> _Record | None:
    """Return a record, or None if it is absent, damaged or of another format."""
    try:
        fields = json.loads(path.read_text(encoding="utf-8"))
        if fields["format"] != FORMAT:
            return None
        return _Record(
            path,
            fields["place"],
            shapely.from_geojson(json.dumps(fields["area"])),
            fields["server"],
            datetime.fromisoformat(fields["downloaded_at"]).astimezone(UTC),
            Layers(**{name: bool(has) for name, has in fields["layers"].items()}) if fields["layers"] else None,
            fields["sha256"],
            fields["timestamp"],
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError):
        return None


@contextmanager
def _written_whole(path: Path) -> Iterator[Path]:
    """Give a temporary name to write to, then move the file into place in one step."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path.parent}: cannot keep map snapshots here: {error.strerror}") from None
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _digest(text: str) -> str:
    """Shorten text to a file name. Server addresses are stored this way too, as they may hold a key."""
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:16]


def _iso(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%S}Z"
