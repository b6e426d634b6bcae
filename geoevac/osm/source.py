"""A map file on disk, identified by its content."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from shapely import Geometry

from geoevac.errors import InputError


@dataclass(frozen=True)
class MapSource:
    """A local file to build a road map from: the user's extract, or a snapshot of a download.

    Attributes
    ----------
    path
        The file.
    sha256
        Hash of its content.
    timestamp
        The date of the map data in ISO form, if the file states it.
    downloaded_at
        When the snapshot was downloaded, in ISO form. None for the user's own file.
    stale
        Whether an outdated snapshot stands in for a download that failed.
    area
        The WGS 84 outline to cut the map to, if any.
    """

    path: Path
    sha256: str
    timestamp: str | None = None
    downloaded_at: str | None = None
    stale: bool = False
    area: Geometry | None = None


def content_hash(path: Path) -> str:
    """Return the SHA-256 of a file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot read the map file: {error.strerror}") from error
