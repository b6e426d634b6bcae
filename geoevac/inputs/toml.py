"""Read a TOML file, also one typed on Windows."""

import re
import tomllib
from pathlib import Path
from typing import Any

from geoevac.errors import InputError
from geoevac.inputs import limits
from geoevac.inputs.messages import quoted
from geoevac.inputs.text import read_text

_FILE_KEY = re.compile(r'((?:file|corrections|folder|dir)"?[ \t]*=[ \t]*")([^"\n]*)(?=")')
_HINTS = (
    (r"[“”‘’]", 'use straight quotes (")'),
    (r"=\s*-?\d+[, ]\d", "write numbers with a decimal point and no thousands separator"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*(?!true|false)[^\W\d]", "put text in quotes"),
    (r"\\", "write / in place of \\, or use single quotes"),
)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file. A backslash in a file name separates folders and escapes nothing."""
    text = _FILE_KEY.sub(_forward_slashes, read_text(path, max_bytes=limits.MAX_STUDY_BYTES))
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        return parse_toml(text)
    except ValueError as error:
        raise InputError(_message(path, text, str(error))) from None


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML within the nesting limit. Raise ValueError with the cause if that fails."""
    too_deep = ValueError(f"tables or lists are nested deeper than the limit of {limits.MAX_DEPTH}")
    if re.search(
        rf"^[ \t\[]*+(?:(?:[\w-]++|\"[^\"\n]*+\"|'[^'\n]*+') *+\. *+){{{limits.MAX_DEPTH}}}", text, re.MULTILINE
    ):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [data]
    for _ in range(limits.MAX_DEPTH):
        inner = (item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer))
        level = [item for item in inner if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return data


def _forward_slashes(match: re.Match[str]) -> str:
    name = re.sub(r"^\\\\(\\\\)?", "//", match[2])
    return match[1] + re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})", "/", name)


def _message(path: Path, text: str, error: str) -> str:
    cause, _, place = error.partition(" (at ")
    cause = cause[0].lower() + cause[1:].replace("annot overwrite a value", "annot set a key twice")
    found = re.match(r"line (\d+)", place)
    if not found:
        return f"{path}: not valid TOML: {cause}{'; the file may be cut short' if place else ''}"
    line = text.split("\n")[int(found[1]) - 1].strip()
    hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
    return f"{path}, line {found[1]}: not valid TOML: {cause} in {quoted(line)}{hint}"
