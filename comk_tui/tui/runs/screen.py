"""One run: live while it goes, and with all its results once it is done."""

import contextlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widget import Widget
from textual.widgets import Static

from comk_tui.errors import ComkError
from comk_tui.results.catalogue import STATUS_COLOURS, Entry, read_entry
from comk_tui.results.folder import RunFolder, stamp
from comk_tui.results.plot import Plot
from comk_tui.results.result import Result
from comk_tui.results.storage import load_plots
from comk_tui.results.wording import table_rows, value_rows
from comk_tui.tui.base import BaseApp, app_of
from comk_tui.tui.runs import actions
from comk_tui.tui.runs.tables import Tables
from comk_tui.tui.widgets.pages import PagedScreen
from comk_tui.tui.widgets.plot_view import PlotView

_POLL_SECONDS = 0.5
_TAIL_BYTES = 50_000


@dataclass(frozen=True)
class _State:
    entry: Entry
    log: str
    written: tuple[float, float]  # the summary and the preview, which the rest comes from
    result: Result | None = field(default=None, compare=False)
    plots: list[Plot] = field(default_factory=list, compare=False)
    damage: str = ""


def _tail(path: Path) -> str:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        return stream.read().decode(errors="replace")
    return ""


def _read(folder: RunFolder, before: _State | None) -> _State:
    written = stamp(folder.path / "summary.json"), stamp(folder.preview_file)
    state = _State(read_entry(folder), _tail(folder.log_file), written)
    # The run may have ended between the stamps and the entry, which leaves its result to read.
    unread = state.entry.status == "done" and not (before and (before.result or before.damage))
    if before and before.written == written and not unread:
        state = replace(state, result=before.result, plots=before.plots, damage=before.damage)
    elif state.entry.status == "done":
        try:
            state = replace(state, result=(result := folder.result()), plots=result.plots)
        except ComkError as error:
            state = replace(state, damage=str(error))
    else:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            state = replace(state, plots=load_plots(folder.preview_file))
    return replace(state, entry=replace(state.entry, status="damaged")) if state.damage else state


def grid(app: BaseApp, rows: list[list[str]], *, header: bool = False) -> Table:
    table = Table.grid(padding=(0, 2))
    for index, row in enumerate(rows):
        table.add_row(*(app.text(entry, "bold" if header and index == 0 else "") for entry in row))
    for column in table.columns:
        column.overflow = "fold"  # a number that is cut short would mislead
    return table


def _summary(app: BaseApp, result: Result) -> RenderableType:
    parts: list[RenderableType] = [app.text(result.failure, "red")] if result.failure else []
    parts += [app.text(f"Warning: {warning}", "yellow") for warning in result.warnings]
    if result.verdicts:
        rows = [[v.key, v.wanted, v.got, "pass" if v.passed else "FAIL"] for v in result.verdicts]
        parts.append(grid(app, [["expected of", "wanted", "got", ""], *rows], header=True))
    parts.append(grid(app, [list(row) for row in value_rows(result).items()]))
    parts += [grid(app, table_rows(result, name, 200), header=True) for name in result.shown_tables]
    return Group(*(piece for part in parts for piece in (part, "")))


class RunScreen(PagedScreen):
    GUIDE = (
        "While a run goes, its plots show the tasks that have finished. Leaving does not stop it."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        *actions.BINDINGS,
        Binding("escape", "dismiss", "Back", tooltip="Go back"),
    ]

    def __init__(self, folder: RunFolder) -> None:
        super().__init__()
        self.folder = folder
        self.state: _State | None = None
        self._reading = False

    def heading(self) -> ComposeResult:
        yield Static(id="title", classes="bar")
        yield Static(id="live")

    def pages(self) -> dict[str, Widget]:
        return {
            "Plots": PlotView(),
            "Summary": VerticalScroll(
                Static("The results come when the run is done.", id="summary")
            ),
            "Tables": Tables(),
            "Settings": VerticalScroll(
                Static(app_of(self).text(_tail(self.folder.experiment_file)))
            ),
            "Log": VerticalScroll(Static(id="log")),
        }

    def on_mount(self) -> None:
        self.set_interval(_POLL_SECONDS, self.poll)
        self.poll()

    def poll(self) -> None:
        if not self._reading:
            self._reading = True
            app_of(self).in_background(lambda: _read(self.folder, self.state), self._take)

    def _take(self, state: _State) -> None:
        before, self.state, self._reading, app = self.state, state, False, app_of(self)
        if not self.is_running:  # a closing screen loses its widgets while it is still attached
            return
        if self.is_active and not self.folder.path.exists():
            self.dismiss()
        if state == before:
            return
        entry, result = state.entry, state.result
        live = self.query_one("#live", Static)
        live.update(content := actions.live_text(app, entry, 2))
        live.display = bool(content)
        if not before or state.log != before.log:
            self.query_one("#log", Static).update(app.text(state.log))
        if before and (before.written, before.entry.status) == (state.written, entry.status):
            return
        title = app.text(f"{self.folder.path.name}  ", "bold")
        title += app.text(entry.status, STATUS_COLOURS.get(entry.status, "red"))
        if entry.status == "running":
            title += app.text(f" on {entry.host}")
        if result and (
            result.warnings or result.failure or not all(v.passed for v in result.verdicts)
        ):
            title += app.text("  with warnings: press 2", "yellow")
        self.query_one("#title", Static).update(title)
        waiting = (
            "Plots appear as tasks finish." if entry.status == "running" else "There are no plots."
        )
        self.query_one(PlotView).show([[plot] for plot in state.plots], state.damage or waiting)
        if result:
            self.query_one("#summary", Static).update(_summary(app, result))
            self.query_one(Tables).show(result)
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "act":
            return actions.applies(parameters[0], self.state.entry if self.state else None)
        return super().check_action(action, parameters)

    def action_act(self, action: str) -> None:
        actions.act(app_of(self), action, self.folder, self.poll)
