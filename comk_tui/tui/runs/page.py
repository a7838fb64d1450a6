"""The list of runs, live and finished."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import DataTable, Input, Static

from comk_tui.results.catalogue import Catalogue, Entry
from comk_tui.results.folder import DEFAULT_ROOT, RunFolder
from comk_tui.tui.base import OpenRun, app_of
from comk_tui.tui.runs import actions, listing
from comk_tui.tui.runs.preview import RunPreview
from comk_tui.tui.widgets.dialogs import steady_input
from comk_tui.tui.widgets.pages import pane
from comk_tui.tui.widgets.table import FittedTable

_POLL_SECONDS = 1.0


class RunsPage(Vertical):
    GUIDE = (
        "Every run in ./runs is here, whoever started it, and those that were started here with "
        "--out. Changed is what sets a run apart from the others of its experiment, or from its "
        "model. A run has passed or missed its [expect], a sweep with failed points is partial, "
        "and ! means warnings. Mark two runs to compare them, or any number to delete them."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("o", "open", "Open", tooltip="Open the run (or press enter)"),
        Binding("m,space", "mark", "Mark", tooltip="Mark or unmark the run"),
        Binding("c", "compare", "Compare", tooltip="Compare the two marked runs"),
        *actions.BINDINGS[:3],
        Binding("slash", "filter", "Filter", tooltip="Filter by any words"),
        *actions.BINDINGS[3:],  # a narrow key bar drops the last ones
        Binding("s", "sort", "Sort", tooltip="Sort by the next column"),
        Binding("v", "reverse", "Reverse", show=False, tooltip="Reverse the order"),
        Binding("a", "mark_all", "Mark all", tooltip="Mark or unmark all the listed runs"),
        Binding("escape", "clear", "Clear", tooltip="Clear the filter, or else the marks"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._catalogue, self._listing = Catalogue(DEFAULT_ROOT), listing.RunListing(app_of(self))
        self._entries: list[Entry] | None = None
        self.listed: list[Entry] = []
        self._marked: dict[RunFolder, None] = {}  # in the order of marking
        self._columns: tuple[str, ...] = ()
        self._reading = False

    def compose(self) -> ComposeResult:
        with pane(Vertical(id="runs"), "Runs"):
            yield FittedTable(flexible=listing.FLEXIBLE, spare="Description")
            yield Static(id="advice", classes="empty")
            yield steady_input(placeholder="words to look for")
        yield RunPreview()

    def on_mount(self) -> None:
        for hidden in ("Input", "RunPreview", "#advice"):
            self.query_one(hidden).display = False
        self.set_interval(_POLL_SECONDS, self.poll)

    def on_show(self) -> None:
        self.poll()

    def on_resize(self) -> None:
        if self._columns != self._columns_that_fit():
            self._show()

    def _columns_that_fit(self) -> tuple[str, ...]:
        return listing.WIDE if self.screen.has_class("-wide") else listing.NARROW

    def poll(self) -> None:
        if self.display and self.screen.is_current and not self._reading:
            self._reading = True
            app_of(self).in_background(
                self._catalogue.entries, self._take, lambda _: self._take([])
            )

    def _take(self, entries: list[Entry]) -> None:
        self._reading = False
        if entries != self._entries and self.is_running:
            self._entries, folders = entries, {entry.folder for entry in entries}
            self._marked = {run: None for run in self._marked if run in folders}
            self._show()

    def _show(self) -> None:
        if self._entries is None:
            return
        before, words = self.chosen, self.query_one(Input).value.lower().split()
        self.listed = self._listing.arranged(self._entries, words)
        self._columns = columns = self._columns_that_fit()
        places = {entry.folder: place for place, entry in enumerate(self.listed)}
        self.query_one(FittedTable).show(
            columns,
            [self._listing.row(e, columns, marked=e.folder in self._marked) for e in self.listed],
            cursor=places.get(before.folder) if before else None,
        )
        self._show_counts(len(self._entries), words)
        self._show_chosen()

    def _show_counts(self, total: int, words: list[str]) -> None:
        order = f"by {self._listing.sort.lower()}, {'de' if self._listing.reverse else 'a'}scending"
        parts = [f"{len(self.listed):,} of {total:,} runs", order]
        parts += [f"with: {' '.join(words)}"] if words else []
        parts += [f"{len(self._marked):,} marked"] if self._marked else []
        self.query_one("#runs").border_subtitle = app_of(self).text(", ".join(parts))
        advice = self.query_one("#advice", Static)
        advice.display = not self.listed
        advice.update(
            "No run matches. Press esc to clear the filter."
            if total
            else "There are no runs in ./runs yet. Press 1, choose an experiment, and press r."
        )

    def _show_chosen(self) -> None:
        self.query_one(RunPreview).show(self.chosen)
        self.refresh_bindings()

    @property
    def chosen(self) -> Entry | None:
        row = self.query_one(FittedTable).cursor_row
        return self.listed[row] if row < len(self.listed) else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "act":
            together = parameters[0] == "delete" and bool(self._marked)
            return together or actions.applies(parameters[0], self.chosen)
        if action == "compare":
            return len(self._marked) == 2
        field = self.query_one(Input)
        if action == "filter":
            return not field.has_focus
        if action == "clear":
            return bool(self._marked or field.value or field.display)
        return self.chosen is not None or action not in ("open", "mark", "mark_all")

    def key_label(self, action: str) -> str | None:
        if action == "mark" and self.chosen and self.chosen.folder in self._marked:
            return "Unmark"
        if action == "mark_all" and self._all_marked():
            return "Unmark all"
        if action == "act('delete')" and self._marked:
            return f"Delete {len(self._marked):,}"
        return None

    def on_data_table_row_highlighted(self) -> None:
        self._show_chosen()

    def on_data_table_row_selected(self) -> None:
        self.action_open()

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        if (name := self._columns[event.column_index]) in listing.SORTS:
            order = self._listing
            order.sort, order.reverse = name, name == order.sort and not order.reverse
            self._show()

    def action_open(self) -> None:
        if self.chosen:
            self.post_message(OpenRun(self.chosen.folder))

    def action_act(self, action: str) -> None:
        if action == "delete" and self._marked:
            actions.delete(app_of(self), list(self._marked), self.poll)
        elif self.chosen:
            actions.act(app_of(self), action, self.chosen.folder, self.poll)

    def action_sort(self) -> None:
        names, order = list(listing.SORTS), self._listing
        order.sort = names[(names.index(order.sort) + 1) % len(names)]
        order.reverse = order.sort in ("Started", "Took")
        self._show()

    def action_reverse(self) -> None:
        self._listing.reverse = not self._listing.reverse
        self._show()

    def action_mark(self) -> None:
        if entry := self.chosen:
            self._mark([entry], entry.folder not in self._marked)

    def action_mark_all(self) -> None:
        self._mark(self.listed, not self._all_marked())

    def _all_marked(self) -> bool:
        return all(entry.folder in self._marked for entry in self.listed)

    def _mark(self, entries: list[Entry], marked: bool) -> None:
        folders = dict.fromkeys(entry.folder for entry in entries)
        self._marked = {run: None for run in self._marked | folders if marked or run not in folders}
        self._show()

    def action_compare(self) -> None:
        from comk_tui.tui.runs.compare import CompareScreen
        from comk_tui.tui.runs.comparison import Comparison

        app, (one, other) = app_of(self), self._marked
        app.in_background(lambda: Comparison(one, other), lambda c: app.push_once(CompareScreen(c)))

    def action_filter(self) -> None:
        field = self.query_one(Input)
        field.display = True
        self.screen.set_focus(field)

    def action_clear(self) -> None:
        field = self.query_one(Input)
        if field.value or field.display:
            field.value = ""
            self.on_input_submitted()
        else:
            self._marked = {}
            self._show()

    def on_input_changed(self) -> None:
        self._show()

    def on_input_submitted(self) -> None:
        self.screen.set_focus(self.query_one(FittedTable))
        self.query_one(Input).display = False
        self.refresh_bindings()
