"""Plots in a box of their own, with a caption."""

from collections.abc import Sequence
from dataclasses import replace

from rich.text import Text

from comk_tui.results.plot import Plot
from comk_tui.tui.base import app_of
from comk_tui.tui.widgets.plot_view import PlotView

_ROWS_FOR_A_LINE = 7  # of the caption, so that a small plot keeps most of its rows


class PlotPane(PlotView):
    """The title and the plot's number are in the border, which leaves their rows to the plot."""

    def __init__(self, empty: str = "", *, captioned: bool = True) -> None:
        super().__init__(empty)
        self.add_class("pane")
        self._captioned = captioned

    @property
    def GUIDE(self) -> str:  # type: ignore[override]
        """With the whole caption, which the pane may have to cut."""
        return f"{self._caption()}\n\n{PlotView.GUIDE}".strip()

    def _caption(self) -> str:
        return self.pages[self.index][0].caption if self.pages and self._captioned else ""

    def _redraw(self, *, chosen: bool = False) -> None:
        super()._redraw(chosen=chosen)
        page = self.pages[self.index] if self.pages else []
        self.border_title = app_of(self).text(page[0].title if len(page) == 1 else "Plots")
        self.border_subtitle = self._place()

    def _draw(self, plots: Sequence[Plot], width: int, height: int) -> list[Text]:
        if len(plots) > 1:
            return super()._draw(plots, width, height)
        return super()._draw([replace(plots[0], title="")], width, height + 1)[1:]

    def _footer(self, reading: str) -> list[Text]:
        """The cursor's reading takes the caption's place."""
        if reading:
            return self._wrapped(reading)
        caption = self._wrapped(self._caption(), "dim")
        shown = caption[: self.size.height // _ROWS_FOR_A_LINE]
        if shown and shown != caption:
            shown[-1].truncate(self.size.width - 1)
            shown[-1].append("…")
        return shown
