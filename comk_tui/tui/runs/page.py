"""The list of runs, live and finished."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import DataTable, Input, Static

from comk_tui.errors import shorten
from comk_tui.results.catalogue import STATUS_COLOURS, Catalogue, Entry
from comk_tui.results.folder import DEFAULT_ROOT, RunFolder
from comk_tui.tui.base import OpenRun, app_of
from comk_tui.tui.runs import actions
from comk_tui.tui.widgets.dialogs import steady_input
from comk_tui.tui.widgets.table import FittedTable

_POLL_SECONDS = 1.0
_COLUMNS = ("", "Run", "Status", "Kind", "Started", "Description")
_SORTS = ("Started", "Run", "Status", "Kind")


class RunsPage(Vertical):
    GUIDE = (
        "Every run in ./runs is here, whoever started it and on "
        "whichever node. To compare two, mark "
        "them with m and press c."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("o", "open", "Open", tooltip="Open the run (or press enter)"),
        Binding("slash", "filter", "Filter", tooltip="Filter by any words"),
        Binding("s", "sort", "Sort", tooltip="Sort by the next column"),
        Binding("v", "reverse", "Reverse", show=False, tooltip="Reverse the order"),
        Binding("m,space", "mark", "Mark", tooltip="Mark or unmark the run"),
        Binding("c", "compare", "Compare", tooltip="Compare the two marked runs"),
        Binding("escape", "unfilter", "Clear", show=False, tooltip="Clear the filter"),
        *actions.BINDINGS,
    ]

    def __init__(self) -> None:
        super().__init__()
        self._catalogue = Catalogue(DEFAULT_ROOT)
        self._entries: list[Entry] | None = None
        self.listed: list[Entry] = []
        self._marked: list[RunFolder] = []
        self._sort, self._reverse = _SORTS[0], True
        self._reading = False
        self._offered: object = None  # what the footer was last drawn for

    def compose(self) -> ComposeResult:
        yield Static(id="order", classes="hint")
        yield FittedTable()
        yield Static(id="live")
        yield steady_input(placeholder="words to look for")

    def on_mount(self) -> None:
        self.query_one(FittedTable).show(_COLUMNS, [])
        self.query_one(Input).display = False
        self.set_interval(_POLL_SECONDS, self.poll)

    def on_show(self) -> None:
        self.poll()

    def poll(self) -> None:
        if self.display and self.screen.is_current and not self._reading:
            self._reading = True
            app_of(self).in_background(
                self._catalogue.entries, self._take, lambda _: self._take([])
            )

    def _take(self, entries: list[Entry]) -> None:
        self._reading = False
        if entries != self._entries and self.is_attached:
            self._entries = entries
            self._marked = [run for run in self._marked if any(e.folder == run for e in entries)]
            self._show()

    def _row(self, entry: Entry) -> tuple[str, ...]:
        status = entry.status
        if status == "running" and entry.stages:
            status += f" {entry.stages[-1].done / entry.stages[-1].total:.0%}"
        name = str(entry.folder.path).removeprefix(f"{DEFAULT_ROOT}/")
        mark = "*" if entry.folder in self._marked else " "
        return mark, name, status, entry.kind, entry.when[5:], shorten(entry.description, 80)

    def _coloured(self, row: tuple[str, ...], status: str) -> list[Text]:
        colour = STATUS_COLOURS.get(status, "red")
        return [
            app_of(self).text(content, colour if heading == "Status" else "")
            for heading, content in zip(_COLUMNS, row, strict=True)
        ]

    def _show(self) -> None:
        before = self.chosen
        words = self.query_one(Input).value.lower().split()
        rows = [(entry, self._row(entry)) for entry in self._entries or []]  # oldest first
        rows = [row for row in rows if all(word in " ".join(row[1]).lower() for word in words)]
        if self._sort != "Started":
            rows.sort(key=lambda row: row[1][_COLUMNS.index(self._sort)].partition(" ")[0])
        rows = rows[::-1] if self._reverse else rows
        self.listed = [entry for entry, _ in rows]
        places = {entry.folder: place for place, entry in enumerate(self.listed)}
        self.query_one(FittedTable).show(
            _COLUMNS,
            [self._coloured(row, entry.status) for entry, row in rows],
            cursor=places.get(before.folder) if before else None,
        )
        self._show_order(words)
        self._show_chosen()

    def _show_order(self, words: list[str]) -> None:
        count = f"{len(self.listed):,} of {len(self._entries or []):,} runs"
        order = (
            f"{count}, by {self._sort.lower()}, {'descending' if self._reverse else 'ascending'}"
        )
        if not self._entries:
            order = "There are no runs in ./runs yet. Press 1, choose an experiment, and press r."
        elif not self.listed:
            order = "No run matches. Press esc to clear the filter."
        elif words:
            order += f", with: {' '.join(words)}"
        self._update("#order", app_of(self).text(order))

    def _show_chosen(self) -> None:
        app, entry = app_of(self), self.chosen
        self._update("#live", actions.live_text(app, entry, 3) if entry else Text())
        if (offered := (entry and entry.status, len(self._marked))) != self._offered:
            self._offered = offered
            self.refresh_bindings()

    def _update(self, selector: str, content: Text) -> None:
        if (label := self.query_one(selector, Static)).content != content:
            label.update(content)

    @property
    def chosen(self) -> Entry | None:
        row = self.query_one(FittedTable).cursor_row
        return self.listed[row] if row < len(self.listed) else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "act":
            return actions.applies(parameters[0], self.chosen)
        if action == "compare":
            return len(self._marked) == 2
        return self.chosen is not None or action not in ("open", "mark")

    def on_data_table_row_highlighted(self) -> None:
        self._show_chosen()

    def on_data_table_row_selected(self) -> None:
        self.action_open()

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        if (name := _COLUMNS[event.column_index]) in _SORTS:
            self._sort, self._reverse = name, name == self._sort and not self._reverse
            self._show()

    def action_open(self) -> None:
        if self.chosen:
            self.post_message(OpenRun(self.chosen.folder))

    def action_act(self, action: str) -> None:
        if self.chosen:
            actions.act(app_of(self), action, self.chosen.folder, self.poll)

    def action_sort(self) -> None:
        self._sort = _SORTS[(_SORTS.index(self._sort) + 1) % len(_SORTS)]
        self._reverse = self._sort == "Started"
        self._show()

    def action_reverse(self) -> None:
        self._reverse = not self._reverse
        self._show()

    def action_mark(self) -> None:
        if entry := self.chosen:
            others = [run for run in self._marked if run != entry.folder]
            self._marked = others if entry.folder in self._marked else [*others[-1:], entry.folder]
            self._show()

    def action_compare(self) -> None:
        from comk_tui.tui.runs.compare import CompareScreen, Comparison

        app, (one, other) = app_of(self), self._marked
        app.in_background(lambda: Comparison(one, other), lambda c: app.push_once(CompareScreen(c)))

    def action_filter(self) -> None:
        field = self.query_one(Input)
        field.display = True
        self.screen.set_focus(field)

    def action_unfilter(self) -> None:
        self.query_one(Input).value = ""
        self.on_input_submitted()

    def on_input_changed(self) -> None:
        if self._entries is not None:
            self._show()

    def on_input_submitted(self) -> None:
        self.screen.set_focus(self.query_one(FittedTable))
        self.query_one(Input).display = False
