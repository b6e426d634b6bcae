"""Keep each step's result under a hash of its arguments and of the code."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from geoevac.errors import GeoevacWarning
from geoevac.runs.codec import Encoder, load
from geoevac.runs.disk import written_whole
from geoevac.runs.folder import Folder
from geoevac.runs.inputs import Inputs
from geoevac.runs.manifest import StepRecord
from geoevac.runs.remarks import noting_warnings, repeat_warnings
from geoevac.runs.versions import code_hash

_P = ParamSpec("_P")
_T = TypeVar("_T")


class StepCache:
    """Runs the steps of one run, or reads their results back, and notes what each took."""

    def __init__(self, folder: Folder, inputs: Inputs, *, enabled: bool, progress: Callable[[str], None]) -> None:
        self.records: list[StepRecord] = []
        self._folder, self._inputs, self._enabled, self._progress = folder, inputs, enabled, progress
        self._encoder = Encoder(inputs.hashes())

    def __call__(self, name: str, function: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        """Return what the call returns. Arguments that are functions, such as `progress`, are no part of its key."""
        if not self._enabled:
            with self.timing(name):
                return function(*args, **kwargs)
        began = time.perf_counter()
        options = {keyword: value for keyword, value in kwargs.items() if not callable(value)}
        key = self._encoder.fingerprint((name, code_hash(), args, options))
        path = self._folder.cache / f"{key}.npz"
        if entry := _read(path, key):
            self._progress(f"Reusing the {name} step of an earlier run")
            result = entry["result"]
            repeat_warnings(entry["warnings"])
        else:
            with noting_warnings() as noted:
                result = function(*args, **kwargs)
            self._inputs.check_unchanged()
            self._write(path, {"key": key, "result": result, "warnings": noted})
        self.records.append(StepRecord(name=name, seconds=_since(began), reused=bool(entry), key=key))
        return cast(_T, result)

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        """Note the time of work that is not cached."""
        began = time.perf_counter()
        yield
        self.records.append(StepRecord(name=name, seconds=_since(began)))

    def _write(self, path: Path, entry: dict[str, Any]) -> None:
        try:
            with written_whole(path, scratch=self._folder.scratch) as partial, partial.open("wb") as file:
                self._encoder.dump(entry, file)
        except OSError as error:
            warnings.warn(f"{path.parent}: a step is not cached: {error.strerror}", GeoevacWarning, stacklevel=2)


def _read(path: Path, key: str) -> dict[str, Any] | None:
    try:
        with path.open("rb") as file:
            entry = load(file)
        return dict(entry) if entry["key"] == key else None
    except Exception:  # Damage can surface as nearly any error of zipfile, NumPy or JSON, and all mean "work it out".
        return None


def _since(began: float) -> float:
    return round(time.perf_counter() - began, 3)
