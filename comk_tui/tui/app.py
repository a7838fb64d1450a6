"""The application: four pages, and the screens that open on top of them."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.screen import Screen
from textual.scrollbar import ScrollBar
from textual.theme import Theme

from comk_tui.plots.canvas import Look
from comk_tui.tui import themes
from comk_tui.tui.base import TALL, WIDE, BaseApp, Edit, OpenRun
from comk_tui.tui.explorer.page import ExplorerPage
from comk_tui.tui.launcher.page import ExperimentsPage
from comk_tui.tui.model.page import ModelPage
from comk_tui.tui.runs.page import RunsPage
from comk_tui.tui.runs.screen import RunScreen
from comk_tui.tui.terminal import AsciiFilter
from comk_tui.tui.widgets.dialogs import Help, described_keys
from comk_tui.tui.widgets.pages import PagedScreen
from comk_tui.tui.widgets.scrollbar import ThinScrollBar


class Home(PagedScreen):
    GUIDE = "The number keys change page. Runs go on when you quit, and are here when you are back."

    def subject(self) -> str:
        return f"{Path.cwd().name}/"

    def pages(self) -> dict[str, Any]:
        return {
            "Experiments": ExperimentsPage(),
            "Runs": RunsPage(),
            "Explorer": ExplorerPage(),
            "Model": ModelPage(),
        }


class ComkApp(BaseApp):
    TITLE = "comk"
    CSS_PATH = Path(__file__).with_name("comk.tcss")
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (WIDE, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (TALL, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark", "help", "Help", tooltip="Show the keys", key_display="?"),
        Binding("colon", "command_palette", "Menu", tooltip="Find any action by name"),
        Binding("q", "quit", "Quit", tooltip="Quit; runs go on"),
    ]

    def __init__(self, look: Look | None = None) -> None:
        super().__init__(look)
        self.animation_level = "none"  # each frame would cross the network
        self._ascii = [] if self.look.unicode else [AsciiFilter()]
        ScrollBar.renderer = ThinScrollBar
        self.ansi_theme_dark, self.ansi_theme_light = themes.DARK_NAMES, themes.LIGHT_NAMES
        builtin = map(themes.adapted, self.available_themes.values())
        for theme in (*builtin, themes.DARK, themes.LIGHT, themes.PLAIN):
            self.register_theme(theme)
        chosen = themes.remembered_theme()
        chosen = chosen if chosen in self.available_themes else themes.DARK.name
        self.theme = self._kept_theme = chosen if self.look.colour else themes.PLAIN.name

    def on_mount(self) -> None:
        self.theme_changed_signal.subscribe(self, self._keep_theme)

    def _keep_theme(self, theme: Theme) -> None:
        if theme.name != self._kept_theme:
            self._kept_theme = theme.name
            themes.remember_theme(theme.name)

    def get_default_screen(self) -> Screen[Any]:
        return Home()

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for keys, (node, binding) in described_keys(screen).items():
            if not binding.action.startswith(("command_palette", "page(")):
                run = partial(self.run_action, binding.action, node)
                yield SystemCommand(binding.tooltip or binding.description, f"Key: {keys}", run)
        if isinstance(screen, PagedScreen):
            for number, title in enumerate(screen.titles, 1):
                go = partial(screen.action_page, number)
                yield SystemCommand(f"Go to {title}", f"Key: {number}", go)
        if self.look.colour:
            yield SystemCommand("Change the theme", "It is remembered", self.search_themes)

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
