"""Read a table from CSV or Excel."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from geoevac.errors import InputError
from geoevac.inputs.cells import typed_columns
from geoevac.inputs.columns import Column
from geoevac.inputs.messages import refuse
from geoevac.inputs.sheets import read_sheet
from geoevac.inputs.text import read_bytes
from geoevac.settings.places import DataFile


def read_table(
    source: str | PathLike[str] | DataFile, columns: Sequence[Column], *, extra: bool = False
) -> pd.DataFrame:
    """Read some columns of a CSV file or an Excel workbook, wherever its header is and however it writes numbers.

    Parameters
    ----------
    source
        The file, or a study table that names it and says how to read it.
    columns
        What to look for.
    extra
        Also return every other column, as text under its own heading.

    Returns
    -------
    pandas.DataFrame
        The columns that the file has, under their `Column.name`, indexed by row number in the file. Text is "" and
        numbers (always floats) are NaN where a cell is blank. A file with only a header gives no rows.

    Raises
    ------
    InputError
        With the row and the cause of each bad cell.
    """
    path, options = file_and_options(source)
    sheet = read_sheet(
        read_bytes(path), path, columns, chosen=options.columns, encoding=options.encoding, sheet=options.sheet
    )
    table, problems = typed_columns(sheet, columns, chosen=options.columns, decimal=options.decimal, extra=extra)
    refuse(path, [message for _, message in sorted(problems)])
    return table


def file_and_options(source: str | PathLike[str] | DataFile) -> tuple[Path, DataFile]:
    """Return the file that `source` names, and how to read it."""
    if not isinstance(source, DataFile):
        return Path(source), DataFile()
    if source.file is None:
        raise InputError("no `file` is set")
    return source.file, source
