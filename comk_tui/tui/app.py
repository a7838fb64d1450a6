"""The application: three pages, and the screens that open on top of them."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.screen import Screen

from comk_tui.plots.canvas import Look
from comk_tui.tui.base import BaseApp, Edit, OpenRun
from comk_tui.tui.explorer.page import ExplorerPage
from comk_tui.tui.launcher.page import ExperimentsPage
from comk_tui.tui.runs.page import RunsPage
from comk_tui.tui.runs.screen import RunScreen
from comk_tui.tui.terminal import AsciiFilter
from comk_tui.tui.widgets.dialogs import Help, described_keys
from comk_tui.tui.widgets.pages import PagedScreen


class Home(PagedScreen):
    GUIDE = "The number keys change page. Runs go on when you quit, and are here when you are back."

    def pages(self) -> dict[str, Any]:
        return {"Experiments": ExperimentsPage(), "Runs": RunsPage(), "Explorer": ExplorerPage()}


class ComkApp(BaseApp):
    TITLE = "comk"
    CSS_PATH = Path(__file__).with_name("comk.tcss")
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark", "help", "Help", tooltip="Show the keys", key_display="?"),
        Binding(
            "colon", "command_palette", "Commands", show=False, tooltip="Find any action by name"
        ),
        Binding("q", "quit", "Quit", show=False, tooltip="Quit; runs go on"),
    ]

    def __init__(self, look: Look | None = None) -> None:
        super().__init__(look)
        self.animation_level = "none"  # each frame would cross the network
        self._ascii = [] if self.look.unicode else [AsciiFilter()]

    def get_default_screen(self) -> Screen[Any]:
        return Home()

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for keys, (node, binding) in described_keys(screen).items():
            if binding.action != "command_palette":
                run = partial(self.run_action, binding.action, node)
                yield SystemCommand(binding.tooltip or binding.description, f"Key: {keys}", run)
        yield SystemCommand("Change the theme", "Colours of the interface", self.search_themes)

    def action_help(self) -> None:
        if not isinstance(self.screen, Help):
            self.push_screen(Help(self.screen))

    def on_open_run(self, message: OpenRun) -> None:
        self.clear_notifications()
        self.push_screen(RunScreen(message.folder))

    def on_edit(self, message: Edit) -> None:
        def load() -> Any:
            from comk_tui.tui.launcher.draft import Draft  # with pydantic and the kinds

            return Draft(message.file)

        def show(draft: Any) -> None:
            from comk_tui.tui.launcher.editor import Editor

            self.push_once(Editor(draft))

        self.in_background(load, show)
