"""`comk export`."""

import csv
import io
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from comk_tui.arrays import Arrays
from comk_tui.cli.output import Output
from comk_tui.errors import ComkError, InputError, unknown
from comk_tui.files import write_whole
from comk_tui.plots.naming import file_stems
from comk_tui.results.catalogue import about
from comk_tui.results.folder import RunFolder
from comk_tui.results.result import Result

_FORMATS = ("png", "svg", "pdf")
_UNITS = "units.txt"
_ROWS_AT_ONCE = 10_000


def export(
    reference: str,
    table: str | None,
    tables: Path | None,
    figures: Path | None,
    file_format: str,
    report: Path | None = None,
) -> None:
    output, folder = Output(), RunFolder.find(reference)
    result = folder.result()
    if table is None and tables is None and figures is None and report is None:
        raise InputError(
            "give --report FILE, --figures DIR, --tables DIR, or --table with one of: "
            + ", ".join(result.tables)
        )
    if table is not None and table not in result.tables:
        raise InputError(unknown("table", table, result.tables), "--table")
    if file_format.lower() not in _FORMATS:
        raise InputError(unknown("format", file_format, _FORMATS), "--format")
    if report is not None and report.is_dir():
        raise InputError("is a folder; name a file, as in report.html", "--report")
    if table is not None:
        write_csv(result.tables[table], sys.stdout)
        if units := _units(result, table):
            sys.stdout.flush()
            output.note(", ".join(f"{column} ({unit})" for column, unit in units), "units: ")
    say = output.line if table is None else output.note
    if tables is not None:
        for name, columns in result.tables.items():
            write_csv(columns, text := io.StringIO())
            say(_write(tables / f"{name}.csv", text.getvalue()))
        if units_text := _units_text(result):
            output.note(f"The units of the columns are in {_write(tables / _UNITS, units_text)}")
    if figures is not None:
        for path, short in _write_figures(result, figures, file_format.lower()):
            if path == short:
                say(str(path))
            elif output.stdout.is_terminal:
                say(f"{path} (also as {short.name})")
            else:  # a script gets the name that does not change with the settings
                say(str(short))
                output.note(f"{path} is the same figure as {short.name}")
    if report is not None:
        say(_write(report, _report(folder, result)))


def _units(result: Result, table: str) -> list[tuple[str, str]]:
    return list(result.units.get(table, {}).items())


def _units_text(result: Result) -> str:
    """Not in the tables' own headers, since programs find a column by its name."""
    return "\n".join(
        f"{name}.csv\n" + "".join(f"  {column}: {unit}\n" for column, unit in units)
        for name in result.tables
        if (units := _units(result, name))
    )


def _write_figures(result: Result, folder: Path, file_format: str) -> Iterator[tuple[Path, Path]]:
    """Each is named for its title, and has a link under the plot's short name."""
    from comk_tui.plots.figures import render

    for plot, stem in zip(result.plots, file_stems(result.plots), strict=True):
        path, short = (folder / f"{name}.{file_format}" for name in (stem, plot.name))
        _write(path, content := render(plot, file_format))
        if short != path:
            try:
                short.unlink(missing_ok=True)
                # Not a symbolic one, which would break when a script moves it.
                short.hardlink_to(path)
            except OSError:
                _write(short, content)
        yield path, short


def _report(folder: RunFolder, result: Result) -> str:
    from comk_tui.plots.webpage import run_page

    facts = about(folder.experiment_file)
    line = f"Run {folder.path.resolve().name}, of kind {facts['kind']}"
    return run_page(facts["description"] or folder.path.resolve().name, line, result)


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
