"""The screen that shows two runs side by side."""

from typing import ClassVar

from rich.console import Group
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.widget import Widget
from textual.widgets import Static

from comk_tui.results.changes import describe_changes
from comk_tui.tui.base import app_of
from comk_tui.tui.runs.comparison import Comparison
from comk_tui.tui.runs.texts import grid, spaced
from comk_tui.tui.widgets.pages import PagedScreen, pane
from comk_tui.tui.widgets.plot_pane import PlotPane
from comk_tui.tui.widgets.table import FittedTable

_RESULT_COLUMNS = ("Result", "A", "B", "B − A", "%", "s.e.")


class CompareScreen(PagedScreen):
    GUIDE = (
        "Maps that are side by side share their colour scale, their zoom and their cursor. A "
        "difference is also given as a share of A, and in its own standard errors, which take the "
        "runs to be independent. One of more than three standard errors is highlighted."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss", "Back", tooltip="Go back")
    ]

    def __init__(self, comparison: Comparison) -> None:
        super().__init__()
        self.comparison = comparison

    def subject(self) -> str:
        return "Comparison"

    def heading(self) -> ComposeResult:
        app, comparison = app_of(self), self.comparison
        for side, entry in enumerate(comparison.entries, 1):
            own = {row[0]: row[side] for row in comparison.settings if row[side] != "-"}
            line = app.text("")
            line += app.text(f"{' AB'[side]}: {entry.folder.path.name}  ", "bold")
            line += app.text(f"{entry.headline}  ")
            line += app.text(describe_changes({**own}), "blue")
            yield Static(line, classes="line")
        for divergence in comparison.divergences[:1]:  # the others are with the results
            yield Static(app.text(divergence, "dim"), classes="line")

    def pages(self) -> dict[str, Widget]:
        app, comparison = app_of(self), self.comparison
        plots = PlotPane("These runs have no plot in common.", captioned=False)
        plots.show(comparison.pages())
        settings = grid(app, [["setting", "A", "B"], *comparison.settings], header=True)
        model = [
            app.text(line, "red" if line.startswith("-") else "green")
            for line in comparison.model_changes
        ]
        differences = [
            settings if comparison.settings else "The settings are the same.",
            Group("The model files differ (- A, + B):", *model) if model else "",
        ]
        others = Static(app.text("\n".join(comparison.divergences[1:])), classes="hint")
        others.display = len(comparison.divergences) > 1
        return {
            "Plots": plots,
            "Settings that differ": pane(VerticalScroll(Static(spaced(differences))), "Settings"),
            "Results": pane(Vertical(FittedTable(), others), "Results"),
        }

    def on_mount(self) -> None:
        text, rows = app_of(self).text, []
        for key, a, b, difference in self.comparison.values:
            style = "yellow" if difference.significant else "dim" if a == b else ""
            parts = difference.amount, difference.share, difference.in_errors
            rows.append([text(key, "blue"), text(a), text(b), *(text(p, style) for p in parts)])
        self.query_one(FittedTable).show(_RESULT_COLUMNS, rows)
