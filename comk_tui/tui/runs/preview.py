"""The run under the cursor in the list: its facts, and its first plot where there is room."""

from pathlib import Path

from rich.console import Group, RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Static

from comk_tui.results.catalogue import Entry
from comk_tui.results.changes import describe_changes
from comk_tui.results.folder import stamp
from comk_tui.results.plot import Plot
from comk_tui.tui.base import app_of
from comk_tui.tui.runs import texts
from comk_tui.tui.runs.state import stored_plots
from comk_tui.tui.widgets.plot_pane import PlotPane


class RunPreview(Horizontal, can_focus_children=False):
    def __init__(self) -> None:
        super().__init__()
        self._entry: Entry | None = None
        self._plotted: tuple[Path, float] | None = None  # the file, and when it was written
        self._reading = False

    def compose(self) -> ComposeResult:
        yield Static(classes="pane")
        yield PlotPane(captioned=False)

    def show(self, entry: Entry | None) -> None:
        self.display = entry is not None
        if entry != self._entry:
            self._entry = entry
            self._describe()
        self._plot()

    def on_resize(self) -> None:
        self._describe()
        self._plot()

    def _describe(self) -> None:
        if (entry := self._entry) is None:
            return
        app, facts, tall = app_of(self), self.query_one(Static), self.screen.has_class("-tall")
        facts.border_title = app.text(entry.folder.path)
        facts.border_subtitle = texts.status_line(app, entry)
        said = [entry.description.rstrip("."), f"Kind {entry.kind}, started {entry.when}."]
        about = [app.text(". ".join(filter(None, said)), "dim")]
        if changed := describe_changes(entry.changed):
            about.append(Text.assemble(("Changed: ", "dim"), app.text(changed, "blue")))
        found: list[RenderableType]
        if entry.status == "done":
            found = texts.findings(app, entry)
        else:
            found = [texts.progress_text(app, entry, 6 if tall else 2, facts.size.width)]
        if tall:
            facts.update(texts.spaced([Text("\n").join(about), *found]))
        else:  # what does not fit is lost, so the findings go first
            facts.update(Group(*filter(None, [found[0], *about[::-1]])))

    def _plot(self) -> None:
        """One file is read at a time, so a held arrow key reads only where the cursor stops."""
        view, entry = self.query_one(PlotPane), self._entry
        if entry is None or self._reading or not view.display:
            return
        folder = entry.folder
        file = folder.path / "plots.npz" if entry.status == "done" else folder.preview_file

        def take(plots: list[Plot]) -> None:
            self._reading = False
            if self.is_running:
                view.show([[plot] for plot in plots[:1]], "There is no plot.")
                self._plot()

        if (wanted := (file, stamp(file))) != self._plotted:
            self._reading, self._plotted = True, wanted
            app_of(self).in_background(lambda: stored_plots(file), take)
