"""A run's tables, a page of rows at a time."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import Static

from comk_tui.results.result import Result, row_count
from comk_tui.results.wording import table_rows
from comk_tui.tui.base import app_of
from comk_tui.tui.widgets.table import FittedTable

_ROWS = 200


class TablesPage(Vertical):
    GUIDE = "Values are rounded here. Export the run to get every digit."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "turn(1)", "Next", tooltip="Next table"),
        Binding("p", "turn(-1)", "Previous", show=False, tooltip="Previous table"),
        Binding("f", "leaf(1)", "More rows", tooltip=f"Forward {_ROWS} rows"),
        Binding("b", "leaf(-1)", "Earlier rows", show=False, tooltip=f"Back {_ROWS} rows"),
    ]

    def __init__(self) -> None:
        super().__init__(classes="pane")
        self.border_title = "Tables"
        self._result, self._index, self._start = Result(), 0, 0

    def compose(self) -> ComposeResult:
        yield Static("The tables come when the run is done.", classes="hint")
        yield FittedTable()

    def show(self, result: Result) -> None:
        self._result = result
        if self.display:
            self.action_leaf(0)

    def on_show(self) -> None:
        self.action_leaf(0)

    def action_turn(self, step: int) -> None:
        self._index, self._start = self._index + step, 0
        self.action_leaf(0)

    def action_leaf(self, step: int) -> None:
        if not (names := list(self._result.tables)):
            return
        text, name = app_of(self).text, names[self._index % len(names)]
        count = row_count(self._result.tables[name])
        if 0 <= self._start + step * _ROWS < count:
            self._start += step * _ROWS
        header, *rows = table_rows(self._result, name, _ROWS, self._start)
        table = self.query_one(FittedTable)
        table.show(header, [map(text, row) for row in rows], cursor=0)
        table.scroll_to(y=0, animate=False, immediate=True)
        place = (
            f"rows {self._start + 1:,} to {self._start + len(rows):,} of {count:,}"
            if count
            else "empty"
        )
        self.border_title = text("  ").join(
            text(other, "reverse" if other == name else "not bold") for other in names
        )
        self.border_subtitle = f"table {names.index(name) + 1} of {len(names)}, {place}"
        self.query_one(Static).display = False
