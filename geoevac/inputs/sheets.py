"""Find the table in a CSV file or an Excel workbook."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from geoevac.errors import GeoevacWarning, InputError
from geoevac.inputs import limits
from geoevac.inputs.archive import ZIP_SIGNATURE, unpack
from geoevac.inputs.cells import Sheet, as_text
from geoevac.inputs.columns import Column, match_headings, simplified
from geoevac.inputs.encoding import decode
from geoevac.inputs.messages import quoted, refuse

Row = tuple[int, Sequence[object]]
"""A row's number in the file, and its cells."""

_HEADER_ROWS = 50
_FORMULA_WITH_NO_VALUE = rb'<c (?![^>]*t="str")[^>]*+><f[^>]*+>[^<]*+</f>(<v ?/>|<v></v>)?</c>'
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_sheet(
    data: bytes,
    path: Path,
    columns: Sequence[Column],
    *,
    chosen: Mapping[str, str],
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """Return the cells under the row that names most of `columns`. The format is told from the contents."""
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError(f"{path}: this is an Excel 97-2003 workbook, or has a password; save it as .xlsx or CSV")
    if data.startswith(ZIP_SIGNATURE):
        return _excel_sheet(data, path, columns, chosen, sheet)
    return _csv_sheet(decode(data, path, encoding=encoding), path, columns, chosen)


def _header(rows: Iterable[Row], columns: Sequence[Column], chosen: Mapping[str, str]) -> tuple[int, int, int]:
    """Return how many columns the best row names, how many cells it fills, and its number."""
    scores = [
        (len(match_headings(cells[: limits.MAX_COLUMNS], columns, chosen)), sum(map(_filled, cells)), number)
        for number, cells in islice(rows, _HEADER_ROWS)
    ]
    return max(scores, key=lambda score: (score[0], min(score[1], 2), -score[2]), default=(0, 0, 0))


def _filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _body(source: str, rows: Iterable[Row], header: int) -> tuple[list[str], list[Row]]:
    headings: Sequence[object] = ()
    body: list[Row] = []
    for number, cells in rows:
        if len(cells) > limits.MAX_COLUMNS and any(map(_filled, cells[limits.MAX_COLUMNS :])):
            raise InputError(f"{source}, row {number}: more columns than the limit of {limits.MAX_COLUMNS:,}")
        if number > limits.MAX_ROWS + header:
            raise InputError(f"{source}: more rows than the limit of {limits.MAX_ROWS:,}")
        if len(body) * max(len(cells), len(headings)) > limits.MAX_CELLS:
            raise InputError(f"{source}: more cells than the limit of {limits.MAX_CELLS:,}")
        if number == header:
            headings = cells
        elif number > header and any(map(_filled, cells)) and cells != headings:
            comment = str(cells[0]).startswith("# ") and not any(map(_filled, cells[1:]))
            if not comment:
                body.append((number, cells))
    if not any(map(_filled, headings)):
        raise InputError(f"{source}: the file is empty")
    return list(map(as_text, headings[: limits.MAX_COLUMNS])), body


def _padded(source: str, headings: list[str], body: list[Row], decimal: str | None) -> Sheet:
    width = len(headings)
    rows = [cells if len(cells) == width else [*cells[:width], *[""] * (width - len(cells))] for _, cells in body]
    return Sheet(source, headings, rows, [number for number, _ in body], decimal=decimal)


def _csv_sheet(text: str, path: Path, columns: Sequence[Column], chosen: Mapping[str, str]) -> Sheet:
    declared = re.match(r'"?sep=([^\r\n"])', text, re.IGNORECASE)
    start = text[:200_000]
    headers = {
        delimiter: _header(_csv_rows(start, delimiter, path, lenient=True), columns, chosen)
        for delimiter in (declared[1] if declared else ",;\t|")
    }
    delimiter = max(headers, key=lambda delimiter: headers[delimiter][:2])
    named, _, header = headers[delimiter]
    headings, body = _body(str(path), _csv_rows(text, delimiter, path), header)
    if named:
        _check_widths(path, len(headings), body, delimiter, ends_line=text.endswith(("\n", "\r")))
    return _padded(str(path), headings, body, "." if delimiter == "," else None)


def _csv_rows(text: str, delimiter: str, path: Path, *, lenient: bool = False) -> Iterator[Row]:
    # A closing line shows an open quote: the reader would take it, and all before it, into one cell.
    end = "\0"
    lines = io.StringIO(text.replace("\r\r\n", "\n") + "\n" + end, newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    limit = csv.field_size_limit(limits.MAX_BYTES)
    try:
        for cells in reader:
            if cells and cells[-1].endswith(end):
                if cells != [end] and not lenient:
                    raise InputError(
                        f"{path}, row {number}: a quotation mark is never closed; the file may be cut short"
                    )
                return
            yield number, cells
            number = reader.line_num + 1
    finally:
        csv.field_size_limit(limit)


def _check_widths(path: Path, width: int, body: list[Row], delimiter: str, *, ends_line: bool) -> None:
    problems = [
        f"{path}, row {number}: {len(cells)} cells under {width} headings; quote any value with {delimiter!r} in it"
        for number, cells in body
        if len(cells) > width and any(map(_filled, cells[width:]))
    ]
    short = [number for number, cells in body if len(cells) < width]
    if body and short == [body[-1][0]] and not ends_line:
        problems.append(
            f"{path}, row {short[0]}: {len(body[-1][1])} cells under {width} headings; the file looks cut short"
        )
    refuse(path, problems)


def _excel_sheet(
    data: bytes, path: Path, columns: Sequence[Column], chosen: Mapping[str, str], wanted: str | None
) -> Sheet:
    import openpyxl

    parts = unpack(data, path)
    if "xl/workbook.xml" not in parts:
        raise InputError(f"{path}: this is not an .xlsx workbook; save the table as .xlsx or CSV")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not touch the values
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in workbook.worksheets}
            names = [name for name in sheets if wanted is None or simplified(name) == simplified(wanted)]
            if not names:
                raise InputError(
                    f"{path}: no sheet is called {quoted(wanted)}; it has {', '.join(map(quoted, sheets))}"
                )
            names = [name for name in names if sheets[name].sheet_state == "visible"] or names
            headers = {name: _header(_excel_rows(sheets[name]), columns, chosen) for name in names}
            name = max(names, key=lambda name: (headers[name][0], headers[name][1] > 0))
            source = f"{path}, sheet {quoted(name)}" if len(sheets) > 1 else str(path)
            # A formula that no spreadsheet has worked out would read as a blank. As text, it is refused.
            if any(re.search(_FORMULA_WITH_NO_VALUE, part) for part in parts.values()):
                formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[name]
                rows = _with_formulas(_excel_rows(sheets[name]), _excel_rows(formulas))
            else:
                rows = _excel_rows(sheets[name])
            headings, body = _body(source, rows, headers[name][2])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: the workbook is damaged ({quoted(error)})") from None
    if rivals := [other for other in names if other != name and headers[other][0] == headers[name][0] > 0]:
        message = f"{path}: read the sheet {quoted(name)}, not {', '.join(map(quoted, rivals))}; set `sheet` to choose."
        warnings.warn(message, GeoevacWarning, stacklevel=2)
    return _padded(source, headings, body, None)


def _excel_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield number, ["" if cell is None else cell for cell in cells]


def _with_formulas(values: Iterable[Row], formulas: Iterable[Row]) -> Iterator[Row]:
    for (number, cells), (_, typed) in zip(values, formulas, strict=True):
        yield number, [formula if cell == "" else cell for cell, formula in zip(cells, typed, strict=True)]
