"""The page on which a parameter is nudged, and the plots follow."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Static

from comk_tui.tui.base import app_of
from comk_tui.tui.explorer.knobs import Knobs
from comk_tui.tui.model.choosing import ModelFollower
from comk_tui.tui.widgets.choices import Pick
from comk_tui.tui.widgets.plot_view import PlotView
from comk_tui.units import format_time

if TYPE_CHECKING:
    from comk_tui.tui.explorer.exploration import Exploration
    from comk_tui.tui.explorer.portrait import Portrait

_BESIDE_NAMES = 17  # columns for the values, the padding and the border


class ExplorerPage(ModelFollower):
    GUIDE = (
        "Choose a parameter with up and down, and nudge it with left and right, or press enter to "
        "type a value. A * marks a changed one. Tab moves to a plot, to zoom and read values. "
        "On a nullcline one variable stands still, and where two cross is a steady state."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("v", "swap", "View", tooltip="Swap the two plots"),
        Binding("a", "axes", "Axes", tooltip="Choose the axes of the plane"),
        Binding("l", "level", "Level", tooltip="Go to the next level of reduction"),
        Binding("r", "restore", "Restore", tooltip="Restore the model's own parameters"),
        Binding(
            "right_square_bracket", "length(2)", "Longer", tooltip="Follow the path twice as long"
        ),
        Binding(
            "left_square_bracket", "length(0.5)", "Shorter", show=False, tooltip="Half as long"
        ),
    ]
    SCOPED_CSS = False
    DEFAULT_CSS = """
    ExplorerPage { layout: horizontal; }
    ExplorerPage > #side { width: 25; min-width: 22; max-width: 40%; }
    ExplorerPage #role { height: 8; }
    ExplorerPage #below { height: auto; }
    ExplorerPage #facts { width: 1fr; height: auto; min-height: 3; max-height: 6; }
    ExplorerPage #role, ExplorerPage #below > PlotView { display: none; }
    .-wide ExplorerPage > #side { min-width: 34; }
    .-tall ExplorerPage #role { display: block; }
    .-tall ExplorerPage #facts { max-height: 10; }
    .-wide.-tall ExplorerPage #below { height: 35%; }
    .-wide.-tall ExplorerPage #below > PlotView { display: block; }
    .-wide.-tall ExplorerPage #facts { width: 44; height: 100%; max-height: 100%; }
    """

    def __init__(self) -> None:
        super().__init__()
        self.knobs = Knobs()
        self.exploration: Exploration | None = None
        self._views = PlotView(), PlotView()
        self._portrait: Portrait | None = None
        self._busy = self._stale = self._is_swapped = False

    def compose(self) -> ComposeResult:
        with Vertical(id="side"):
            yield self.knobs
            yield Static(id="role", classes="pane")
        with Vertical():
            yield self._views[0].add_class("pane")
            with Horizontal(id="below"):
                yield self._views[1].add_class("pane")
                with VerticalScroll(id="facts", classes="pane") as facts:
                    facts.border_title = "Behaviour"
                    yield Static()

    def load(self, reference: str) -> None:
        def read() -> "Exploration":
            from comk_tui.tui.explorer.exploration import Exploration

            return Exploration(reference)

        def take(loaded: "Exploration | str") -> None:
            if reference != self.reference:  # overtaken by a later choice
                return
            if isinstance(loaded, str):
                self._blank(
                    f"{loaded}\n\nMend the file and come back, or press m for another model."
                )
                return
            self.exploration, self._busy = loaded, False
            self.knobs.reset(loaded.model.parameters)
            longest = max(map(len, loaded.model.parameters), default=0)
            self.query_one("#side").styles.width = longest + _BESIDE_NAMES
            self.refresh_bindings()
            self._changed()

        self.exploration, self._is_swapped = None, False
        self.knobs.reset({})
        self._explain()
        self._views[0].border_title = app_of(self).text(reference)
        self._views[0].border_subtitle = ""
        self._blank("Deriving the equations...")
        app_of(self).in_background(read, take, take)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if (exploration := self.exploration) is None:
            return action == "model"
        counts = {"level": len(exploration.levels), "axes": len(exploration.model.combinations)}
        return counts.get(action, 2) > 1

    def on_knobs_turned(self) -> None:
        self._changed()

    def on_data_table_row_highlighted(self) -> None:
        self._explain()

    def _explain(self) -> None:
        name, pane, text = self.knobs.chosen, self.query_one("#role", Static), app_of(self).text
        pane.border_title = text(name or "")
        pane.update(text(self.exploration.about(name) if name and self.exploration else ""))

    def action_level(self) -> None:
        if self.exploration:
            self.exploration.levels.rotate(-1)
            self._changed()

    def action_length(self, factor: float) -> None:
        if self.exploration and self.exploration.end:
            self.exploration.end *= factor
            self._changed()

    def action_restore(self) -> None:
        self.knobs.reset(self.knobs.own)
        self._changed()

    def action_swap(self) -> None:
        self._is_swapped = not self._is_swapped
        self._draw()

    def action_axes(self) -> None:
        def ask(chosen: list[str]) -> None:
            names = {n: line for n, line in exploration.quantities().items() if n not in chosen}
            now = next((name for name in shown[len(chosen) :] + shown if name in names), "")
            question = "What goes up the side?" if chosen else "What goes along the bottom?"
            app_of(self).push_once(Pick(question, names, now, partial(take, chosen)))

        def take(chosen: list[str], name: str) -> None:
            if name in chosen or name not in exploration.quantities():
                app_of(self).complain(f"{name} cannot be that axis; choose one from the list.")
            elif chosen:
                exploration.axes, self._is_swapped = [*chosen, name], False
                self._changed()
            else:
                ask([name])

        if self.exploration:
            exploration, shown = self.exploration, self._portrait.axes if self._portrait else []
            ask([])

    def _changed(self) -> None:
        """One computation at a time. Keys that come meanwhile are served together by the next."""
        self._explain()
        self._stale = self._busy
        if self.exploration and not self._busy:
            self._busy, exploration = True, self.exploration
            self._views[0].border_subtitle = "computing"
            take = partial(self._take, exploration, exploration.levels[0])
            app_of(self).in_background(exploration.computation(self.knobs.changed), take, take)

    def _take(self, exploration: "Exploration", level: str, outcome: "Portrait | str") -> None:
        if exploration is not self.exploration:
            return
        self._busy, text, model = False, app_of(self).text, exploration.model
        title = f"{self.reference} at level {level}"
        if isinstance(outcome, str):  # the old picture must not pass for the new one
            self._blank(outcome)
        else:
            self._portrait, exploration.end = outcome, exploration.end or outcome.end
            title += f", for {format_time(outcome.end, model.time_unit)}"
            warnings = outcome.warnings if outcome.plots else []  # or they are in the plot's place
            lines = [*map(text, outcome.facts), *(text(line, "yellow") for line in warnings)]
            self.query_one("#facts > Static", Static).update(Text("\n").join(lines))
            self._draw()
        self._views[0].border_title, self._views[0].border_subtitle = text(title), ""
        if self._stale:
            self._changed()

    def _draw(self) -> None:
        if self._portrait and not self._portrait.plots:
            self._views[0].show([], f"{self._portrait.warnings[0]}\n\nPress [ for a shorter path.")
            self._views[1].show([])
        elif self._portrait:
            plots = self._portrait.plots[:: -1 if self._is_swapped else 1]
            self._views[0].show([plots[:1]])
            self._views[1].show([[replace(plot, title="")] for plot in plots[1:]])
            self._views[1].border_title = app_of(self).text(plots[1].title if plots[1:] else "")

    def _blank(self, message: str) -> None:
        self._portrait = None
        self._views[0].show([], message)
        self._views[1].show([])
        self.query_one("#facts > Static", Static).update("")
