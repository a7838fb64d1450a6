"""The first and the last line of every screen."""

from collections.abc import Iterable
from itertools import chain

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
        keys = {binding.key: (node, self._entry(node, binding)) for node, binding in shown.values()}
        always = [keys.pop(key)[1] for key in _ALWAYS if key in keys]
        by_widget: dict[DOMNode, list[Text]] = {}
        for node, entry in keys.values():
            by_widget.setdefault(node, []).append(entry)
        groups, width = list(by_widget.values()), self.size.width
        gap = 2 if _length(chain(always, *groups), 2) < width else 1
        while any(groups) and _length(chain(always, *groups), gap) >= width:
            max(reversed(groups), key=len).pop()  # each widget keeps its first keys
        left, right = (Text(" " * gap).join(entries) for entries in (chain(*groups), always))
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


def _length(entries: Iterable[Text], gap: int) -> int:
    return sum(entry.cell_len + gap for entry in entries) - gap
