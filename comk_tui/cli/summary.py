"""A result on the screen: plots first, so that the numbers are what stays in view."""

from typing import Any

from rich.text import Text

from comk_tui.cli.output import Output
from comk_tui.results.folder import RunFolder
from comk_tui.results.result import Result, row_count
from comk_tui.results.wording import table_rows, value_rows

_PLOT_HEIGHT = 22
_MOST_ROWS = 60
_VALUES_IN_A_COLUMN = 12


def as_json(
    folder: RunFolder, status: str, result: Result | None, message: str = ""
) -> dict[str, Any]:
    content: dict[str, Any] = {"status": status, "run_dir": str(folder.path)}
    content["results"] = result and result.values
    if result is not None:
        content |= {"warnings": result.warnings, "expect": [vars(v) for v in result.verdicts]}
        content["answer"] = result.answer and vars(result.answer)
        message = result.failure or ""
    return content | ({"message": message} if message else {})


def show_result(output: Output, folder: RunFolder, result: Result, *, plots: bool = True) -> None:
    if plots and result.plots:
        from comk_tui.plots.terminal import draw_all

        output.line()
        output.lines(draw_all(result.plots, output.stdout.width, _PLOT_HEIGHT, output.look))
    output.line(f"Results of {folder.path}", "bold")
    _show_values(output, [list(row) for row in value_rows(result).items()])
    for name in result.shown_tables:
        output.line()
        output.table(table_rows(result, name, _MOST_ROWS), header=True)
        if (more := row_count(result.tables[name]) - _MOST_ROWS) > 0:
            output.line(f"  and {more:,} more rows: see comk export --table {name}", "dim")
    if result.verdicts:
        output.line()
        marks = {True: Text("pass", "green"), False: Text("FAIL", "bold red")}
        rows: list[list[str | Text]] = [
            [v.key, v.wanted, v.got, marks[v.passed]] for v in result.verdicts
        ]
        output.table([["expected of", "wanted", "got", ""], *rows], header=True)


def _show_values(output: Output, rows: list[list[str]]) -> None:
    """In two columns, if that is needed and they fit."""
    width = sum(max(map(len, column)) + 4 for column in zip(*rows, strict=True))
    fits = output.stdout.is_terminal and 2 * width < output.stdout.width
    if fits and len(rows) > _VALUES_IN_A_COLUMN:
        half = (len(rows) + 1) // 2
        rows = [a + b for a, b in zip(rows[:half], [*rows[half:], ["", ""]], strict=False)]
    output.table(rows)
