"""The first and the last line of every screen."""

from collections.abc import Sequence

from rich.style import Style
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.dom import DOMNode
from textual.events import MouseDown
from textual.widget import Widget
from textual.widgets import Static

from comk_tui.tui.base import app_of

_ALWAYS = ("escape", "question_mark", "colon", "q")  # on the right, in this order


class TopBar(Horizontal):
    """The program's name, then the given widgets, and on the right what the screen is about."""

    def __init__(self, *middle: Widget, subject: str = "") -> None:
        super().__init__()
        self._middle, self._subject = middle, subject

    def compose(self) -> ComposeResult:
        yield Static("comk", id="brand")
        yield from self._middle
        yield Static(app_of(self).text(self._subject), id="subject")


class KeyBar(Widget):
    """The keys at hand, as many as fit whole. Those that leave or explain the screen always do.

    A widget whose key toggles something gives it the right words in a method
    `key_label(action) -> str | None`, and calls `refresh_bindings` when they change.
    """

    ALLOW_SELECT = False

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.refresh())

    def render(self) -> Text:
        shown: dict[str, tuple[DOMNode, Binding]] = {}
        for node, binding, enabled, _ in self.screen.active_bindings.values():
            if binding.show and enabled:
                shown.setdefault(binding.action, (node, binding))
        keys = {binding.key: self._entry(node, binding) for node, binding in shown.values()}
        always = [keys.pop(key) for key in _ALWAYS if key in keys]
        others, width = list(keys.values()), self.size.width
        gap = 2 if _length([*others, *always], 2) <= width else 1
        while others and _length([*others, *always], gap) >= width:
            others.pop()
        left, right = (Text(" " * gap).join(entries) for entries in (others, always))
        return left + " " * (width - left.cell_len - right.cell_len) + right

    def _entry(self, node: DOMNode, binding: Binding) -> Text:
        label = node.key_label(binding.action) if hasattr(node, "key_label") else None
        entry = Text.assemble(
            (self.app.get_key_display(binding), "bold yellow"), " ", label or binding.description
        )
        entry.stylize(Style(meta={"key": binding.key}))
        return entry

    def on_mouse_down(self, event: MouseDown) -> None:
        if key := event.style.meta.get("key"):
            self.app.simulate_key(key)


def _length(entries: Sequence[Text], gap: int) -> int:
    return sum(entry.cell_len + gap for entry in entries) - gap
