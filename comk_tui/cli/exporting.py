"""`comk export`."""

import csv
import math
import re
import sys
from pathlib import Path
from typing import IO, Any

from comk_tui.arrays import Arrays
from comk_tui.cli.output import Output
from comk_tui.errors import ComkError, InputError, unknown
from comk_tui.files import write_whole
from comk_tui.results.folder import RunFolder
from comk_tui.results.result import Result

_FORMATS = ("png", "svg", "pdf")
_ROWS_AT_ONCE = 10_000


def export(reference: str, table: str | None, figures: Path | None, file_format: str) -> None:
    result = RunFolder.find(reference).result()
    if table is None and figures is None:
        raise InputError(f"give --figures DIR, or --table with one of: {', '.join(result.tables)}")
    if table is not None and table not in result.tables:
        raise InputError(unknown("table", table, result.tables), "--table")
    if file_format.lower() not in _FORMATS:
        raise InputError(unknown("format", file_format, _FORMATS), "--format")
    if table is not None:
        write_csv(result.tables[table], sys.stdout)
    if figures is not None:
        output = Output()
        for path in _write_figures(result, figures, file_format.lower()):
            (output.line if table is None else output.note)(str(path))


def write_csv(table: Arrays, stream: IO[str]) -> None:
    """Numbers have all their digits, times are in the model's unit, and a missing value is empty."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, table))
    for start in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
        part = [column[start : start + _ROWS_AT_ONCE].tolist() for column in table.values()]
        writer.writerows(map(_cell, row) for row in zip(*part, strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    # A spreadsheet would run text that begins like a formula.
    return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*[-=+@]", value) else value


def _write_figures(result: Result, folder: Path, file_format: str) -> list[Path]:
    from comk_tui.plots.figures import render

    paths = [folder / f"{plot.name}.{file_format}" for plot in result.plots]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, plot in zip(paths, result.plots, strict=True):
            write_whole(path, render(plot, file_format))
    except OSError as error:
        raise ComkError(f"cannot write in {folder}: {error.strerror}") from None
    return paths
