"""Typing with help: a field that offers what may go in it, and a dialog made of one."""

import textwrap
from collections.abc import Callable, Mapping
from typing import ClassVar

from rich.cells import cell_len
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.message import Message
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList

from comk_tui.tui.base import app_of
from comk_tui.tui.widgets.dialogs import steady_input

_MOST_OFFERED = 200  # typing narrows the rest down
_WIDEST_NAME = 34
_EDGES = 4  # columns for the pointer and the scroll bar


class ChoiceField(Vertical):
    """An input above the choices that match it, each with a line on what it is.

    Enter takes the choice under the cursor, or with none there, the text as it is. In a list,
    the choices are for what follows the last comma.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "step(1)", "Choose", priority=True, tooltip="Next choice"),
        Binding("up", "step(-1)", "Choose", show=False, priority=True, tooltip="Previous choice"),
        Binding("tab", "complete", "Complete", tooltip="Complete the name, and go on typing"),
    ]
    DEFAULT_CSS = """
    ChoiceField { height: auto; }
    ChoiceField > OptionList, ChoiceField > OptionList:focus {
        height: auto; max-height: 12; border: none; padding: 0; background: transparent;
    }
    ChoiceField > OptionList > .option-list--option-highlighted {
        color: $block-cursor-foreground;
        background: $block-cursor-background;
        text-style: bold;
    }
    """

    class Typed(Message):
        """The text, or the choice under the cursor, has changed."""

    class Accepted(Message):
        def __init__(self, text: str) -> None:
            super().__init__()
            self.text = text

    def __init__(self) -> None:
        super().__init__()
        self.input, self._options = steady_input(), OptionList()
        self._options.can_focus = False
        self._choices: Mapping[str, str] = {}
        self._offered: list[str] = []
        self._is_list, self._indent = False, 0

    def compose(self) -> ComposeResult:
        yield self.input
        yield self._options

    def begin(
        self, text: str, choices: Mapping[str, str], placeholder: str = "", *, is_list: bool = False
    ) -> None:
        """Until something is typed, all the choices are offered."""
        self._choices, self._is_list = choices, is_list
        with self.input.prevent(Input.Changed):
            self.input.value, self.input.placeholder = text, placeholder
        self.input.select_on_focus = not is_list
        self.input.cursor_position = len(text)
        if not is_list:
            self.input.select_all()
        self._offer(list(choices), self._word)
        self.screen.set_focus(self.input)

    @property
    def _start(self) -> str:
        """The entries of a list that are complete."""
        before, comma, _ = self.input.value.rpartition(",")
        return f"{before}, " if self._is_list and comma else ""

    @property
    def _word(self) -> str:
        return (self.input.value.rpartition(",")[2] if self._is_list else self.input.value).strip()

    @property
    def text(self) -> str:
        """What enter would give."""
        place = self._options.highlighted
        return self.input.value if place is None else self._start + self._offered[place]

    def _offer(self, names: list[str], chosen: str | None) -> None:
        self._offered = names[:_MOST_OFFERED]
        self._list(names.index(chosen) if chosen in self._offered else None)
        self.refresh_bindings()

    def on_resize(self) -> None:
        self._list(self._options.highlighted)

    def _list(self, highlighted: int | None) -> None:
        self._indent = min(max(map(cell_len, self._offered), default=0), _WIDEST_NAME) + 2
        self._options.set_options(
            [self._row(name, place == highlighted) for place, name in enumerate(self._offered)]
        )
        self._options.display = bool(self._offered)
        self._options.highlighted = highlighted
        self.call_after_refresh(self._options.scroll_to_highlight)

    def _row(self, name: str, is_highlighted: bool) -> Text:
        """Its line hangs beside the name. The pointer is for a terminal without colours."""
        text, hang = app_of(self).text, f"\n  {' ' * self._indent}"
        room = max((self.size.width or self.app.size.width) - self._indent - _EDGES, 10)
        return Text.assemble(
            "> " if is_highlighted else "  ",
            text(name, "bold"),
            " " * (self._indent - cell_len(name)) or hang,
            text(hang.join(textwrap.wrap(self._choices[name], room))),
        )

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        word = self._word
        names = [name for name in self._choices if word.lower() in name.lower()]
        names.sort(key=lambda name: (name != word, not name.lower().startswith(word.lower())))
        begins = bool(word and names) and names[0].lower().startswith(word.lower())
        self._offer(names, names[0] if begins else None)
        self.post_message(self.Typed())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return bool(self._offered)

    def action_step(self, step: int) -> None:
        """With no choice under the cursor, the step is from the default."""
        options, names = self._options, self._offered
        if options.highlighted is None and self.input.placeholder in names:
            options.highlighted = names.index(self.input.placeholder)
        before = options.highlighted or 0
        (options.action_cursor_down if step > 0 else options.action_cursor_up)()
        for place in (before, options.highlighted or 0):
            row = self._row(names[place], place == options.highlighted)
            options.replace_option_prompt_at_index(place, row)
        self.post_message(self.Typed())

    def action_complete(self) -> None:
        self.input.value = self._start + self._offered[self._options.highlighted or 0]
        self.input.action_end()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        self.post_message(self.Accepted(self.text))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self.post_message(self.Accepted(self.text))


class Pick(ModalScreen[None]):
    """Asks for one of the choices, or any other text, and hands it to `then` unless cancelled."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]
    DEFAULT_CSS = "Pick OptionList { margin-top: 1; }"

    def __init__(
        self, question: str, choices: Mapping[str, str], value: str, then: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._question, self._choices, self._value, self._then = question, choices, value, then

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = app_of(self).text(self._question)
            box.border_subtitle = "tab: complete    enter: accept    esc: cancel"
            yield ChoiceField()

    def on_mount(self) -> None:
        self.query_one(ChoiceField).begin(self._value, self._choices)

    def on_choice_field_accepted(self, event: ChoiceField.Accepted) -> None:
        if self.is_active:  # a second enter would close the screen below
            self.dismiss()
            if text := event.text.strip():
                self.app.call_later(self._then, text)
