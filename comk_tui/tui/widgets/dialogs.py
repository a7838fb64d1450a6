"""Small modal screens: a question, a prompt, and the help."""

from typing import Any, ClassVar

from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.dom import DOMNode
from textual.screen import ModalScreen, Screen
from textual.widgets import Input, Static

from comk_tui.tui.base import app_of


def steady_input(value: str = "", placeholder: str = "") -> Input:
    """An input whose cursor does not blink, which would write to an idle terminal."""
    field = Input(value, placeholder)
    field.cursor_blink = False
    return field


class Confirm(ModalScreen[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "dismiss(True)", "Yes"),
        Binding("n,escape", "dismiss(False)", "No"),
    ]

    def __init__(self, question: str) -> None:
        super().__init__()
        self._question = question

    def compose(self) -> ComposeResult:
        box = Static(app_of(self).text(f"\n{self._question}\n"), classes="dialog")
        box.border_title, box.border_subtitle = "Are you sure?", "y: yes    n: no"
        yield box


class Prompt(ModalScreen[str]):
    """Gives the text, or nothing if it was cancelled."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss('')", "Cancel")]

    def __init__(self, question: str, value: str = "") -> None:
        super().__init__()
        self._question, self._value = question, value

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_subtitle = "enter: accept    esc: cancel"
            yield Static(app_of(self).text(self._question))
            yield steady_input(self._value)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        if self.is_active:  # a second enter would close the screen below
            self.dismiss(event.value.strip())


def described_keys(screen: Screen[Any]) -> dict[str, tuple[DOMNode, Binding]]:
    """The actions at hand that have a tooltip, which ours all do, by their keys."""
    actions: dict[str, tuple[list[str], DOMNode, Binding]] = {}
    for node, binding, _, tooltip in screen.active_bindings.values():
        if tooltip and not binding.key.startswith("ctrl+"):
            keys = actions.setdefault(tooltip, ([], node, binding))[0]
            keys.append(screen.app.get_key_display(binding))
    return {" ".join(keys): (node, binding) for keys, node, binding in actions.values()}


class Help(ModalScreen[None]):
    """The GUIDE of the focused widget and of those that hold it, then the keys."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q", "dismiss", "Close")]

    def __init__(self, screen: Screen[Any]) -> None:
        super().__init__()
        nodes = (screen.focused or screen).ancestors_with_self
        self._notes = [note for node in nodes if (note := getattr(node, "GUIDE", None))]
        self._keys = {
            keys: binding.tooltip for keys, (_, binding) in described_keys(screen).items()
        }

    def compose(self) -> ComposeResult:
        text, table = app_of(self).text, Table.grid(padding=(0, 2))
        for keys, tooltip in self._keys.items():
            table.add_row(text(keys, "bold yellow"), text(tooltip))
        with VerticalScroll(classes="dialog") as box:
            box.border_title, box.border_subtitle = "Help", "arrows: scroll    esc: close"
            for note in self._notes:
                yield Static(text(note + "\n"))
            yield Static(table)
