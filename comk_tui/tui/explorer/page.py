"""The page on which a parameter is nudged, and the phase plane follows."""

import math
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from comk_tui.errors import InputError
from comk_tui.tui.base import app_of
from comk_tui.tui.widgets.dialogs import Prompt
from comk_tui.tui.widgets.plot_view import PlotView
from comk_tui.tui.widgets.table import FittedTable
from comk_tui.units import parse_number

if TYPE_CHECKING:
    from comk_tui.model.network import Model
    from comk_tui.tui.explorer.portrait import Portrait

FIRST_MODEL = "comk"
_NUDGE, _FINE = 1.1, 1.01
_FROM_ZERO = 1e-6  # where a parameter that is 0 goes first, since no factor moves it


class Knobs(FittedTable):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", f"nudge({_NUDGE})", "Raise", tooltip="Raise the parameter by 10%"),
        Binding("left", f"nudge({1 / _NUDGE})", "Lower", tooltip="Lower it likewise"),
        Binding("full_stop", f"nudge({_FINE})", "Fine", show=False, tooltip="Raise it by 1%"),
        Binding("comma", f"nudge({1 / _FINE})", "Fine", show=False, tooltip="Lower it by 1%"),
    ]

    def action_nudge(self, factor: float) -> None:
        self.query_ancestor(ExplorerPage).nudge(factor)


class ExplorerPage(Horizontal):
    GUIDE = (
        "Choose a parameter with up and down, and nudge it with left and right, or press enter to "
        "type a value. A * marks a changed one. Tab moves to the plot, to zoom and read values."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("l", "level", "Level", tooltip="Go to the next level of reduction"),
        Binding("m", "model", "Model", tooltip="Explore another model"),
        Binding("r", "restore", "Restore", tooltip="Restore the model's own parameters"),
        Binding(
            "right_square_bracket", "length(2)", "Longer", tooltip="Follow the path twice as long"
        ),
        Binding(
            "left_square_bracket", "length(0.5)", "Shorter", show=False, tooltip="Half as long"
        ),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.model: Model | None = None
        self.values: dict[str, float] = {}
        self._levels: list[str] = []  # the first is the current one
        self._end: float | None = None
        self._busy = self._stale = False
        self._wanted_model: str | None = None  # the last that was asked for

    def compose(self) -> ComposeResult:
        yield Knobs(id="knobs", least_widths={"Value": 10})
        with Vertical():
            yield PlotView("Deriving the equations...")
            yield Static(id="facts")

    def on_show(self) -> None:
        if self._wanted_model is None:
            self._load(FIRST_MODEL)

    def _load(self, reference: str) -> None:
        def load() -> tuple["Model", list[str]]:
            from comk_tui.model.library import load_model
            from comk_tui.reduction.levels import levels_of

            model = load_model(reference)
            levels = levels_of(model, 3)
            plane = model.reduction is None or len(model.reduction.keep) >= 2
            return model, [levels[-1], *levels[:-1]] if plane else levels

        def take(loaded: tuple["Model", list[str]]) -> None:
            if self.model and reference != self._wanted_model:  # overtaken by a later choice
                return
            (self.model, self._levels), self._end = loaded, None
            self.values = dict(self.model.parameters)
            self.query_one(Knobs).move_cursor(row=0)
            self._changed()

        self._wanted_model = reference
        app_of(self).in_background(load, take)

    @property
    def _chosen(self) -> str | None:
        return list(self.values)[self.query_one(Knobs).cursor_row] if self.values else None

    def nudge(self, factor: float) -> None:
        if name := self._chosen:
            self.values[name] = self.values[name] * factor or (_FROM_ZERO if factor > 1 else 0.0)
            self._changed()

    def on_data_table_row_selected(self) -> None:
        def typed(text: str | None) -> None:
            try:
                if text and name in self.values:  # another model may have arrived meanwhile
                    self.values[name] = parse_number(text)
                    self._changed()
            except InputError as error:
                app_of(self).complain(str(error))

        if name := self._chosen:
            self.app.push_screen(Prompt(f"The value of {name}:", f"{self.values[name]:.6g}"), typed)

    def action_level(self) -> None:
        self._levels = self._levels[1:] + self._levels[:1]
        self._changed()

    def action_length(self, factor: float) -> None:
        self._end = self._end and self._end * factor
        self._changed()

    def action_restore(self) -> None:
        self.values = dict(self.model.parameters) if self.model else {}
        self._changed()

    def action_model(self) -> None:
        from comk_tui.model.library import builtin_models

        question = f"A model's file, or one of: {', '.join(builtin_models())}"
        self.app.push_screen(Prompt(question), lambda name: self._load(name) if name else None)

    def _changed(self) -> None:
        """One computation at a time. Keys that come meanwhile are served together by the next."""
        if (model := self.model) is None:
            return
        text, rows = app_of(self).text, []
        for name, value in self.values.items():
            mark = "" if math.isclose(value, model.parameters[name]) else "*"
            rows.append([text(name), text(f"{value:.4g}{mark}")])
        self.query_one(Knobs).show(("Parameter", "Value"), rows)
        self._stale = self._busy
        if not self._busy:
            changed = {k: v for k, v in self.values.items() if v != model.parameters[k]}
            self._busy, wanted = True, (model, self._levels[0], changed, self._end)

            def compute() -> "Portrait":
                from comk_tui.tui.explorer.portrait import portrait

                return portrait(*wanted)

            app_of(self).in_background(compute, self._take, self._take)

    def _take(self, outcome: "Portrait | str") -> None:
        self._busy = False
        if isinstance(outcome, str):  # the old picture must not pass for the new one
            self.query_one(PlotView).show([], outcome)
        else:
            self.query_one(PlotView).show([[outcome.plot]])
            self._end = self._end if self._stale else outcome.end
        facts = [] if isinstance(outcome, str) else outcome.facts
        self.query_one("#facts", Static).update(app_of(self).text("\n".join(facts)))
        if self._stale:
            self._changed()
