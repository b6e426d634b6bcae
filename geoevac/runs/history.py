"""The runs that a folder keeps."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from geoevac.errors import GeoevacWarning, InputError
from geoevac.runs.disk import flush, names_in, remove_files, write_json
from geoevac.runs.folder import Folder
from geoevac.runs.inputs import MAP_KEY
from geoevac.runs.manifest import MANIFEST, Manifest, NewerFormatError
from geoevac.runs.publish import Published, published_in

CACHED_RUNS = 3

_RUN = re.compile(r"(\d{4,})-\d{4}-\d\d-\d\dT\d{6}Z")
_HASH = re.compile("[0-9a-f]{64}")


@dataclass(frozen=True)
class KeptRun:
    """A run's own folder, and its manifest."""

    path: Path
    manifest: Manifest

    @property
    def record(self) -> Published:
        """What the output folder says while it shows this run."""
        return Published(kind="run", id=self.manifest.run, files=self.manifest.files, facts={})


def kept_runs(folder: Folder) -> list[KeptRun]:
    """List the runs, oldest first. One whose manifest is damaged is passed over with a warning."""
    runs = []
    for _, path in _numbered(folder):
        try:
            if (path / MANIFEST).exists():
                runs.append(KeptRun(path, Manifest.read(path / MANIFEST)))
        except NewerFormatError:
            raise
        except InputError as error:
            warnings.warn(f"{error}. That run is passed over; delete its folder", GeoevacWarning, stacklevel=2)
    return runs


def find_run(path: Path, run: int | str | None = None) -> KeptRun | None:
    """Return the run with that number or name, or else the one that `path` shows or is. None if it has no manifest."""
    if run is None and (path / MANIFEST).exists() and _RUN.fullmatch(path.resolve().name):
        return KeptRun(path, Manifest.read(path / MANIFEST))
    runs = kept_runs(Folder(path))
    if run is None:
        shown = published_in(path)
        return next((kept for kept in reversed(runs) if shown is None or kept.manifest.run == shown.id), None)
    for kept in runs:
        if str(run).lstrip("0") in (kept.path.name.lstrip("0"), str(run_number(kept.path.name))):
            return kept
    numbers = ", ".join(str(run_number(kept.path.name)) for kept in runs)
    raise InputError(f"{path}: there is no run {run} here; " + (f"it keeps {numbers}" if runs else "it keeps none"))


def run_number(name: str) -> int:
    """Give the number in a run's name."""
    return int(name.partition("-")[0])


def next_name(folder: Folder, started_at: datetime) -> str:
    """Name a run. The number orders the runs, whatever the clock has done."""
    number = max((number for number, _ in _numbered(folder)), default=0) + 1
    return f"{number:04}-{started_at:%Y-%m-%dT%H%M%S}Z"


def keep_run(folder: Folder, staged: Path, manifest: Manifest) -> KeptRun:
    """Add a finished run in one step."""
    write_json(manifest.model_dump(mode="json"), staged / MANIFEST)
    flush(staged / name for name in names_in(staged))
    folder.runs.mkdir(exist_ok=True)
    return KeptRun(staged.rename(folder.runs / manifest.run), manifest)


def prune(folder: Folder, runs: list[KeptRun], *, keep: int) -> None:
    """Delete all but the newest `keep` runs, and the inputs, snapshots and cached steps that only the others used."""
    for run in runs[:-keep]:
        remove_files(run.path, [*run.manifest.files, MANIFEST])  # The manifest goes last, so pruning can resume.
        with suppress(OSError):
            run.path.rmdir()
    manifests = [run.manifest for run in runs[-keep:]]
    inputs = [record for manifest in manifests for record in manifest.inputs]
    remove_hashed(folder.inputs, needed={record.sha256 for record in inputs})
    remove_hashed(folder.cache, needed={step.key for one in manifests[-CACHED_RUNS:] for step in one.steps})
    snapshots = {folder.snapshots / record.name for record in inputs if record.key == MAP_KEY}
    if set(folder.snapshots.glob("*.osm.pbf")) - snapshots:
        from geoevac.osm.snapshots import prune_snapshots

        prune_snapshots(folder.snapshots, keep=snapshots)


def remove_hashed(store: Path, *, needed: set[str | None]) -> None:
    """Delete the files that are named by a hash, apart from those `needed`."""
    for path in store.glob("*"):
        if _HASH.fullmatch(name := path.name.removesuffix(".npz")) and name not in needed and path.is_file():
            path.unlink()


def _numbered(folder: Folder) -> list[tuple[int, Path]]:
    return sorted((run_number(path.name), path) for path in folder.runs.glob("*") if _RUN.fullmatch(path.name))
