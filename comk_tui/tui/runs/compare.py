"""The screen that shows two runs side by side."""

from collections.abc import Sequence
from typing import ClassVar

from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widget import Widget
from textual.widgets import Static

from comk_tui.results.changes import describe_changes
from comk_tui.tui.base import app_of
from comk_tui.tui.runs.comparison import Comparison
from comk_tui.tui.runs.texts import grid, spaced
from comk_tui.tui.widgets.pages import PagedScreen, pane
from comk_tui.tui.widgets.plot_pane import PlotPane


class CompareScreen(PagedScreen):
    GUIDE = (
        "Maps that are side by side share their colour scale, their zoom and their cursor. A "
        "difference is highlighted if it exceeds three of its standard errors, which take the "
        "runs to be independent."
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
            line = Text("  ").join(
                [
                    app.text(f"{' AB'[side]}: {entry.folder.path.name}", "bold"),
                    app.text(entry.headline),
                    app.text(describe_changes({**own}), "blue"),
                ]
            )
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
        results = self._results(), app.text("\n".join(comparison.divergences[1:]))
        return {
            "Plots": plots,
            "Settings that differ": pane(VerticalScroll(Static(spaced(differences))), "Settings"),
            "Results": pane(VerticalScroll(Static(spaced(results))), "Results"),
        }

    def _results(self) -> Table:
        app = app_of(self)
        rows: list[Sequence[str | Text]] = [["result", "A", "B", "B − A", "%"]]
        for key, a, b, difference in self.comparison.values:
            style = "yellow" if difference.significant else ""
            apart = (app.text(part, style) for part in (difference.amount, difference.percent))
            rows.append([app.text(key, "blue"), a, b, *apart])
        return grid(app, rows, header=True)
