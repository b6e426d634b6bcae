"""Where things are in an output folder, and the lock that lets one process at a time write there."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from geoevac.errors import GeoevacError, InputError
from geoevac.runs.switch import settle

OWN = ".geoevac"


@dataclass(frozen=True)
class Folder:
    """An output folder. It may hold the user's files too, except under `.geoevac`."""

    path: Path

    @property
    def runs(self) -> Path:
        """The kept runs."""
        return self.path / "runs"

    @property
    def inputs(self) -> Path:
        """The kept runs' input files, each stored once under its hash."""
        return self.runs / "inputs"

    @property
    def snapshots(self) -> Path:
        """Downloaded maps."""
        return self.path / "snapshots"

    @property
    def cache(self) -> Path:
        """The steps' results."""
        return self.path / OWN / "cache"

    @property
    def scratch(self) -> Path:
        """Work in progress. It is emptied whenever the lock is taken or given up."""
        return self.path / OWN / "scratch"

    @property
    def switch(self) -> Path:
        """The old and the new result while one replaces the other."""
        return self.path / OWN / "switch"


@contextmanager
def locked(path: Path, *, wait_min: float, progress: Callable[[str], None]) -> Iterator[Folder]:
    """Hold a folder, first clearing up after any run that was killed. The lock ends with the process."""
    folder = Folder(path)
    try:
        (path / OWN).mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: this is not a folder, so the results cannot go there") from None
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise
        raise _read_only(path) from None
    if not (os.access(path, os.W_OK) and os.access(path / OWN, os.W_OK)):
        raise _read_only(path)
    lock = FileLock(path / OWN / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress(f"Waiting for another run in {path}")
        try:
            lock.acquire(timeout=wait_min * 60)
        except Timeout:
            raise GeoevacError(
                f"{path}: another run is still writing here after {wait_min:g} min (runs.wait_min)"
            ) from None
    try:
        settle(path, folder.switch)
        shutil.rmtree(folder.scratch, ignore_errors=True)
        folder.scratch.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder.scratch, ignore_errors=True)
        lock.release()


def _read_only(path: Path) -> InputError:
    return InputError(f"{path}: there is no permission to write here; give another folder with --out")
