"""One run: live while it goes, and with all its results once it is done."""

from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Container, VerticalScroll
from textual.widget import Widget
from textual.widgets import Static

from comk_tui.errors import ComkError
from comk_tui.files import read_text
from comk_tui.results.folder import RunFolder
from comk_tui.tui.base import app_of
from comk_tui.tui.runs import actions, texts
from comk_tui.tui.runs.overview import Overview
from comk_tui.tui.runs.state import RunState, read_state
from comk_tui.tui.runs.tables import TablesPage
from comk_tui.tui.widgets.pages import PagedScreen, pane
from comk_tui.tui.widgets.toml_view import TomlView

_POLL_SECONDS = 0.5


def _file_pane(path: Path) -> TomlView:
    try:
        return pane(TomlView(read_text(path)), path.name)
    except ComkError as error:
        return pane(TomlView(f"# {error}"), path.name)


class RunScreen(PagedScreen):
    GUIDE = "While a run goes, its plots show the work so far. Leaving does not stop it."
    BINDINGS: ClassVar[list[BindingType]] = [
        *actions.BINDINGS,
        Binding("escape", "dismiss", "Back", tooltip="Go back"),
    ]

    def __init__(self, folder: RunFolder) -> None:
        super().__init__()
        self.folder = folder
        self.state: RunState | None = None
        self._reading = False

    def subject(self) -> str:
        return self.folder.path.name

    def pages(self) -> dict[str, Widget]:
        summary = Static("The results come when the run is done.", id="summary")
        files = self.folder.experiment_file, self.folder.path / "model.toml"
        return {
            "Plots": Overview(),
            "Summary": pane(VerticalScroll(summary), "Summary"),
            "Tables": TablesPage(),
            "Settings": Container(*map(_file_pane, files), classes="abreast"),
            "Log": pane(VerticalScroll(Static(id="log")), self.folder.log_file.name),
        }

    def on_mount(self) -> None:
        self.set_interval(_POLL_SECONDS, self.poll)
        self.poll()

    def poll(self) -> None:
        if not self._reading:
            self._reading = True
            app_of(self).in_background(lambda: read_state(self.folder, self.state), self._take)

    def _take(self, state: RunState) -> None:
        before, self.state, self._reading, app = self.state, state, False, app_of(self)
        if not self.is_running:  # a closing screen loses its widgets while it is still attached
            return
        if self.is_active and not self.folder.path.exists():
            self.dismiss()
        if state == before:
            return
        self.query_one(Overview).show(state)
        self.query_one("#page2.pane").border_subtitle = texts.status_line(app, state.entry)
        if not before or state.log != before.log:
            self.query_one("#log", Static).update(app.text(state.log))
        if (result := state.result) and not (before and before.result is result):
            parts = [*texts.findings(app, state.entry), texts.result_keys(app, result)]
            self.query_one("#summary", Static).update(texts.spaced(parts))
            self.query_one(TablesPage).show(result)
        if not before or before.entry.status != state.entry.status:
            self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "act":
            return actions.applies(parameters[0], self.state.entry if self.state else None)
        return super().check_action(action, parameters)

    def action_act(self, action: str) -> None:
        actions.act(app_of(self), action, self.folder, self.poll)
