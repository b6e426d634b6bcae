"""Turn pydantic's validation errors into messages with file, key and cause."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from geoevac.errors import InputError
from geoevac.inputs.messages import MAX_PROBLEMS, nearest, quoted

_CAUSES = {
    "missing": "is missing",
    "model_type": "should be a table of keys and values",
    "dict_type": "should be a table of keys and values",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "path_type": "should be a file name in quotes",
    "string_type": "should be text in quotes",
    "float_type": "should be a number",
    "float_parsing": "should be a number",
    "int_type": "should be a whole number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "bool_type": "should be true or false",
    "bool_parsing": "should be true or false",
}


def input_error(error: ValidationError, source: object, model: type[BaseModel]) -> InputError:
    """Describe everything that `model` found wrong with the file `source`.

    Each problem reads ``source: key: cause``. An unknown key comes with the nearest known one.
    """
    problems = list(dict.fromkeys(_problem(detail, source, model) for detail in error.errors(include_url=False)))
    if len(problems) > 2 * MAX_PROBLEMS:
        problems[2 * MAX_PROBLEMS :] = [f"{source}: {len(problems) - 2 * MAX_PROBLEMS:,} more problems"]
    return InputError(*problems)


def _problem(detail: Mapping[str, Any], source: object, model: type[BaseModel]) -> str:
    place, kind, given = detail["loc"], detail["type"], detail["input"]
    if kind == "extra_forbidden":
        cause = f"unknown key{_suggestion(model, place)}"
    elif kind in ("value_error", "assertion_error"):
        cause = str(detail["ctx"]["error"])
    else:
        cause = _CAUSES.get(kind) or detail["msg"].removeprefix("Input ").replace(" after validation", "")
        cause = cause[0].lower() + cause[1:]
        if kind == "model_type" and place[-1:] == ("centre",):
            cause = "should be written as { lat = 55.7298, lon = 37.6392 }"
        if isinstance(given, str):
            cause += f", not {quoted(given)}"
        elif isinstance(given, int | float):
            cause += f", not {str(given).lower()[:40]}"
        if place[-1:] == ("lat",) and isinstance(given, int | float) and 90 < abs(given) <= 180:
            cause += "; latitude and longitude look swapped"
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{_printable(part)}" for part in place).removeprefix(".")
    return f"{source}: {key}: {cause}" if key else f"{source}: {cause}"


def _printable(key: str) -> str:
    return key if key.isprintable() and len(key) <= 60 else quoted(key)


def _suggestion(model: type[BaseModel], place: Sequence[int | str]) -> str:
    word, tables = str(place[-1]), [model]
    for part in place[:-1]:
        inner = [found for table in tables for found in _models(_keys(table).get(str(part)))]
        tables = inner or tables
    known = [key for table in tables for key in _keys(table)]
    with_unit = [key for key in known if key.startswith(f"{word.lower()}_")]
    if close := nearest(word, known, cutoff=0.75) or next(iter(with_unit), None):
        return f"; did you mean `{close}`?"
    for name, annotation in _keys(model).items():
        if any(word in _keys(table) for table in _models(annotation)):
            return f"; did you mean `{name}.{word}`?"
    if close := nearest(word, known, cutoff=0.55):
        return f"; did you mean `{close}`?"
    return f"; the keys here are {', '.join(known)}"


def _keys(model: type[BaseModel]) -> dict[str, object]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _models(annotation: object) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models(argument)
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
