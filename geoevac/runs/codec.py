"""Turn a step's result into JSON and arrays, and back. Nothing is pickled.

A value becomes a tree of JSON in which each array is named by its hash, so the tree alone identifies the content.
"""

import hashlib
import json
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pydantic import BaseModel

from geoevac.runs.disk import json_hash

Arrays = dict[str, np.ndarray]


class Encoder:
    """Encodes each table once, however many values share it.

    Settings and the `files` that they name, given with their hashes, can be fingerprinted but not read back.
    """

    def __init__(self, files: Mapping[Path, object] | None = None) -> None:
        self._files = files or {}
        self._tables: dict[int, tuple[pd.DataFrame, Any, Arrays]] = {}

    def fingerprint(self, value: object) -> str:
        """Hash a value's content."""
        return json_hash(self._tree(value, {}))

    def dump(self, value: object, file: IO[bytes], *, compress: bool = False) -> None:
        """Write a value as a NumPy zip archive, whose checksums reveal damage."""
        arrays: dict[str, Any] = {}
        arrays["tree"] = _json_bytes(self._tree(value, arrays))
        (np.savez_compressed if compress else np.savez)(file, **arrays)

    def _tree(self, value: Any, arrays: Arrays) -> Any:
        match value:
            case np.generic():
                return value.item()
            case None | bool() | int() | float() | str():
                return value
            case tuple() | list():
                return ["tuple" if isinstance(value, tuple) else "list", *(self._tree(one, arrays) for one in value)]
            case dict():
                return ["dict", *([self._tree(part, arrays) for part in item] for item in value.items())]
            case np.ndarray():
                return self._array(value, arrays)
            case shapely.Geometry():
                return ["geometry", value.wkb_hex]
            case pd.DataFrame():
                return self._table(value, arrays)
            case Path():
                return ["file", value.name, self._files[value]]
            case BaseModel():
                return ["settings", self._tree(dict(value), arrays), sorted(value.model_fields_set)]
        if not is_dataclass(value):
            raise TypeError(f"a {type(value).__name__} is not plain data, so a step cannot take or return it")
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return ["record", type(value).__module__, type(value).__name__, self._tree(parts, arrays)]

    def _array(self, array: np.ndarray, arrays: Arrays) -> list[Any]:
        if array.dtype == object:
            items = [item if type(item) is str else self._tree(item, arrays) for item in array.ravel().tolist()]
            return ["objects", self._array(_json_bytes(items), arrays), array.shape]
        digest = hashlib.sha256(f"{array.dtype.str}{array.shape}".encode())
        digest.update(array.tobytes())
        arrays[digest.hexdigest()] = array
        return ["array", digest.hexdigest()]

    def _table(self, table: pd.DataFrame, arrays: Arrays) -> Any:
        if id(table) not in self._tables:
            own: Arrays = {}
            columns = [[name, self._column(column, own)] for name, column in table.items()]
            shapes = table.active_geometry_name if isinstance(table, gpd.GeoDataFrame) else None
            tree = ["table", columns, self._column(table.index, own), table.index.name, shapes]
            self._tables[id(table)] = table, tree, own  # Holding the table keeps its id from being used again.
        _, tree, own = self._tables[id(table)]
        arrays.update(own)
        return tree

    def _column(self, column: pd.Series | pd.Index, arrays: Arrays) -> list[Any]:
        values = column.array
        if isinstance(values, pd.Categorical):
            return ["category", self._array(values.codes, arrays), self._column(values.categories, arrays)]
        if column.dtype.name == "geometry":
            parts = [part or b"" for part in shapely.to_wkb(np.asarray(values))]
            joined, ends = np.frombuffer(b"".join(parts), np.uint8), np.cumsum([0, *map(len, parts)])
            return ["shapes", self._array(joined, arrays), self._array(ends, arrays), values.crs and values.crs.srs]
        plain = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.to_numpy(object, na_value=None)
        return ["column", self._array(plain, arrays), column.dtype.name]


def load(file: IO[bytes]) -> Any:
    """Read what `Encoder.dump` wrote."""
    with np.load(file, allow_pickle=False) as arrays:
        return _value(json.loads(arrays["tree"].tobytes()), arrays)


def _value(tree: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    if not isinstance(tree, list):
        return tree
    match tree:
        case ["list" | "tuple" as kind, *items]:
            return (list if kind == "list" else tuple)(_value(item, arrays) for item in items)
        case ["dict", *items]:
            return {_value(key, arrays): _value(item, arrays) for key, item in items}
        case ["array", name]:
            return arrays[name]
        case ["objects", text, shape]:
            items = json.loads(_value(text, arrays).tobytes())
            return np.fromiter((_value(item, arrays) for item in items), object, len(items)).reshape(shape)
        case ["geometry", text]:
            return shapely.from_wkb(text)
        case ["column", values, dtype]:
            return pd.Series(_value(values, arrays), dtype=dtype)
        case ["category", codes, names]:
            return pd.Series(pd.Categorical.from_codes(_value(codes, arrays), _value(names, arrays)))
        case ["shapes", joined, ends, crs]:
            data, spans = _value(joined, arrays).tobytes(), pairwise(_value(ends, arrays).tolist())
            parts = np.array([data[start:end] or None for start, end in spans], object)
            return gpd.GeoSeries(shapely.from_wkb(parts), crs=crs)
        case ["table", columns, index, index_name, shapes]:
            rows = pd.Index(_value(index, arrays), name=index_name)
            table = pd.DataFrame({name: _value(part, arrays) for name, part in columns}, pd.RangeIndex(len(rows)))
            table = table if index_name is None and table.index.equals(rows) else table.set_axis(rows)
            return table if shapes is None else gpd.GeoDataFrame(table, geometry=shapes)
        case ["record", module, name, parts] if module.startswith("geoevac."):
            kind = getattr(sys.modules[module], name)
            if isinstance(kind, type) and is_dataclass(kind):
                return kind(**_value(parts, arrays))
    raise ValueError(f"cannot read back a {tree[0]}")


def _json_bytes(value: object) -> np.ndarray:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)
