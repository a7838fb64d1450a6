"""What every part of the interface may ask of the application."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

from rich.console import Console
from rich.text import Text
from textual.app import App
from textual.dom import DOMNode
from textual.message import Message
from textual.screen import Screen

from comk_tui.errors import ComkError
from comk_tui.plots.canvas import Look
from comk_tui.results.folder import RunFolder

Value = TypeVar("Value")

WIDE, TALL = 120, 34  # columns and lines, from which on a screen shows more


class OpenRun(Message):
    def __init__(self, folder: RunFolder) -> None:
        super().__init__()
        self.folder = folder


class Edit(Message):
    def __init__(self, file: Path) -> None:
        super().__init__()
        self.file = file


class BaseApp(App[None]):
    def __init__(self, look: Look | None = None) -> None:
        self.look = look or Look.of(Console())  # before Textual takes NO_COLOR away
        super().__init__(ansi_color=None if self.look.colour else True)

    def text(self, text: object, style: str = "") -> Text:
        """Text that is never markup, and that this terminal can show."""
        plain = str(text)
        is_safe = plain.isprintable() and (
            self.look.unicode or plain.isascii()
        )  # and quick to tell
        return Text(plain if is_safe else self.look.text(plain), style)

    def say(self, message: str) -> None:
        self.notify(self.look.text(message), markup=False, timeout=4)

    def complain(self, message: str) -> None:
        self.notify(self.look.text(message), severity="error", markup=False, timeout=12)

    def push_once(self, screen: Screen[Any]) -> None:
        """Open a screen that took time to load, unless its key was pressed twice meanwhile."""
        if not isinstance(self.screen, type(screen)):
            self.push_screen(screen)

    def in_background(
        self,
        work: Callable[[], Value],
        then: Callable[[Value], object],
        otherwise: Callable[[str], object] | None = None,
    ) -> None:
        """Do slow work in a thread, then hand its value, or its error's message, to the screen."""

        def run() -> None:
            try:
                finish = partial(then, work())
            except (ComkError, OSError) as error:
                finish = partial(otherwise or self.complain, str(error))
            self.call_later(lambda: self.is_running and finish())  # the user may have quit

        self.run_worker(run, thread=True)


def app_of(node: DOMNode) -> BaseApp:
    return cast(BaseApp, node.app)
