"""`comk export`."""

import csv
import io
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

_FORMATS = ("png", "svg", "pdf")
_ROWS_AT_ONCE = 10_000


def export(
    reference: str, table: str | None, tables: Path | None, figures: Path | None, file_format: str
) -> None:
    result = RunFolder.find(reference).result()
    if table is None and tables is None and figures is None:
        raise InputError(
            f"give --figures DIR, --tables DIR, or --table with one of: {', '.join(result.tables)}"
        )
    if table is not None and table not in result.tables:
        raise InputError(unknown("table", table, result.tables), "--table")
    if file_format.lower() not in _FORMATS:
        raise InputError(unknown("format", file_format, _FORMATS), "--format")
    if table is not None:
        write_csv(result.tables[table], sys.stdout)
    say = Output().line if table is None else Output().note
    for name, columns in result.tables.items() if tables else ():
        write_csv(columns, text := io.StringIO())
        say(_write(Path(tables or "", f"{name}.csv"), text.getvalue()))
    if figures is not None:
        from comk_tui.plots.figures import render

        for plot in result.plots:
            path = figures / f"{plot.name}.{file_format.lower()}"
            say(_write(path, render(plot, file_format.lower())))


def write_csv(table: Arrays, stream: IO[str]) -> None:
    """Numbers have all their digits, times are in the model's unit, and NaN is empty."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_field, table))
    for start in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
        part = [column[start : start + _ROWS_AT_ONCE].tolist() for column in table.values()]
        writer.writerows(map(_field, row) for row in zip(*part, strict=True))


def _field(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    # A spreadsheet would run text that begins like a formula.
    return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*[-=+@]", value) else value


def _write(path: Path, content: str | bytes) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise ComkError(f"cannot write {path}: {error.strerror}") from None
    return str(path)
