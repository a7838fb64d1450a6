"""The explorer's list of parameters."""

import math
from collections.abc import Mapping
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.message import Message

from comk_tui.errors import InputError
from comk_tui.tui.base import app_of
from comk_tui.tui.widgets.dialogs import Prompt
from comk_tui.tui.widgets.table import FittedTable
from comk_tui.units import parse_number

_NUDGE, _FINE = 1.1, 1.01
_FROM_ZERO = 1e-6  # where a parameter that is 0 goes first, since no factor moves it


class Knobs(FittedTable):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", f"nudge({_NUDGE})", "Raise", tooltip="Raise the parameter by 10%"),
        Binding("left", f"nudge({1 / _NUDGE})", "Lower", tooltip="Lower it likewise"),
        Binding("full_stop", f"nudge({_FINE})", "Fine", show=False, tooltip="Raise it by 1%"),
        Binding("comma", f"nudge({1 / _FINE})", "Fine", show=False, tooltip="Lower it by 1%"),
    ]

    class Turned(Message):
        """A value has changed."""

    def __init__(self) -> None:
        super().__init__(least_widths={"Value": 10}, flexible=["Name"], classes="pane")
        self.border_title = "Parameters"
        self.own: Mapping[str, float] = {}
        self.values: dict[str, float] = {}

    def reset(self, own: Mapping[str, float]) -> None:
        """Start again from a model's own values."""
        is_new, self.own, self.values = own is not self.own, own, dict(own)
        self._list(0 if is_new else None)

    @property
    def chosen(self) -> str | None:
        return list(self.values)[self.cursor_row] if self.values else None

    @property
    def changed(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if value != self.own[name]}

    def _list(self, cursor: int | None = None) -> None:
        text, rows = app_of(self).text, []
        for name, value in self.values.items():
            is_own = math.isclose(value, self.own[name])
            shown = text(f"{value:.4g}") if is_own else text(f"{value:.4g}*", "yellow")
            rows.append([text(name), shown])
        self.show(("Name", "Value"), rows, cursor)

    def _set(self, name: str, value: float) -> None:
        self.values[name] = value
        self._list()
        self.post_message(self.Turned())

    def action_nudge(self, factor: float) -> None:
        if name := self.chosen:
            self._set(name, self.values[name] * factor or (_FROM_ZERO if factor > 1 else 0.0))

    def on_data_table_row_selected(self) -> None:
        def typed(text: str | None) -> None:
            try:
                if text and name in self.values:  # another model may have arrived meanwhile
                    self._set(name, parse_number(text))
            except InputError as error:
                app_of(self).complain(str(error))

        if name := self.chosen:
            self.app.push_screen(Prompt(f"The value of {name}:", f"{self.values[name]:.6g}"), typed)
