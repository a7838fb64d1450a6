"""The first page of a run: its answer, or its progress, and its plots."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, VerticalScroll
from textual.widgets import Static

from comk_tui.tui.base import app_of
from comk_tui.tui.runs import texts
from comk_tui.tui.runs.state import RunState
from comk_tui.tui.widgets.plot_pane import PlotPane

_STAGES_SHORT, _STAGES_TALL = 3, 8
_LEAD_WIDTH = 52  # beside the plot, unless the answer's table needs more


class Overview(Container):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f", "enlarge", "Enlarge", tooltip="Give the plot the whole page, or share it")
    ]

    def __init__(self) -> None:
        super().__init__()
        self._state: RunState | None = None

    def compose(self) -> ComposeResult:
        yield PlotPane("Reading the run...")  # first, so that it has the focus
        with VerticalScroll(id="lead", classes="pane"):
            yield Static()

    def show(self, state: RunState) -> None:
        before, self._state = self._state, state
        if not before or state.plots is not before.plots or not state.plots:
            self.query_one(PlotPane).show([[plot] for plot in state.plots], state.why_no_plots)
        self._show_lead()

    def on_resize(self) -> None:
        self._show_lead()

    def _show_lead(self) -> None:
        if (state := self._state) is None:
            return
        app, lead, entry = app_of(self), self.query_one("#lead"), state.entry
        wide, tall = self.screen.has_class("-wide"), self.screen.has_class("-tall")
        beside = wide and state.result is not None
        self.set_class(beside, "-beside")
        lead.border_title = "Answer" if state.result else "Progress"
        status = texts.status_line(app, entry)
        lead.styles.width = "100%"
        content = self.query_one("#lead > Static", Static)
        if state.result is None:
            stages = _STAGES_TALL if tall else _STAGES_SHORT
            content.update(texts.progress_text(app, entry, stages, self.size.width - 4))
        elif beside:
            parts = texts.findings(app, entry)
            content.update(texts.spaced([*parts, texts.result_keys(app, state.result)]))
            table = app.console.measure(parts[1]).maximum + 5
            lead.styles.width = min(max(table, _LEAD_WIDTH), self.size.width // 2)
        else:
            content.update(texts.spaced(texts.findings(app, entry)[: 2 if tall else 1]))
            status.append("  more on page 2")
        lead.border_subtitle = status

    def action_enlarge(self) -> None:
        self.toggle_class("-enlarged")
        self.query_one(PlotPane).focus()
        self.refresh_bindings()

    def key_label(self, action: str) -> str:
        return "Shrink" if self.has_class("-enlarged") else "Enlarge"
