"""A result on the screen: plots first, so that the numbers are what stays in view."""

from typing import Any

from rich.text import Text

from comk_tui.cli.output import Output
from comk_tui.results.folder import RunFolder
from comk_tui.results.result import Result
from comk_tui.results.wording import format_value

_PLOT_HEIGHT = 21
_MOST_ROWS = 60
_VALUES_IN_A_COLUMN = 12


def as_json(
    folder: RunFolder, status: str, result: Result | None, message: str = ""
) -> dict[str, Any]:
    content: dict[str, Any] = {"status": status, "run_dir": str(folder.path)}
    content["results"] = result and result.values
    if result is not None:
        content |= {"warnings": result.warnings, "expect": [vars(v) for v in result.verdicts]}
        message = result.failure or ""
    return content | ({"message": message} if message else {})


def show_result(output: Output, folder: RunFolder, result: Result, *, plots: bool = True) -> None:
    if plots and result.plots:
        from comk_tui.plots.terminal import draw_all

        output.line()
        output.lines(draw_all(result.plots, output.stdout.width, _PLOT_HEIGHT, output.look))
    output.line(f"Results of {folder.path}", "bold")
    _show_values(output, result)
    for name in result.shown_tables:
        output.line()
        _show_table(output, result, name)
    if result.verdicts:
        output.line()
        marks = {True: Text("pass", "green"), False: Text("FAIL", "bold red")}
        rows: list[list[str | Text]] = [
            [v.key, v.wanted, v.got, marks[v.passed]] for v in result.verdicts
        ]
        output.table([["expected of", "wanted", "got", ""], *rows], header=True)


def _row(result: Result, values: dict[str, Any], key: str) -> str:
    unit = result.time_unit if result.is_time(key) else None
    return format_value(values[key], values.get(f"{key}_se"), unit)


def _keys(values: dict[str, Any]) -> list[str]:
    return [key for key in values if not (key.endswith("_se") and key[:-3] in values)]


def _show_values(output: Output, result: Result) -> None:
    values = result.flat()
    rows = [[key, _row(result, values, key)] for key in _keys(values)]
    if not rows:
        return
    width = sum(
        max(map(len, map(output.look.text, column))) + 2 for column in zip(*rows, strict=True)
    )
    if (
        output.stdout.is_terminal
        and len(rows) > _VALUES_IN_A_COLUMN
        and 2 * width < output.stdout.width
    ):
        half = (len(rows) + 1) // 2
        rows = [
            left + right for left, right in zip(rows[:half], [*rows[half:], ["", ""]], strict=False)
        ]
    output.table(rows)


def _show_table(output: Output, result: Result, name: str) -> None:
    table = result.tables[name]
    count, keys = len(next(iter(table.values()))), _keys(table)
    records = [
        {k: c[row].item() for k, c in table.items()} for row in range(min(count, _MOST_ROWS))
    ]
    output.table([keys, *([_row(result, r, key) for key in keys] for r in records)], header=True)
    if count > _MOST_ROWS:
        output.line(
            f"  and {count - _MOST_ROWS:,} more rows: see comk export --table {name}", "dim"
        )
