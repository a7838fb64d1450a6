"""The table that every list in the interface is made of."""

from collections.abc import Iterable, Mapping, Sequence

from rich.cells import cell_len
from rich.text import Text
from textual.coordinate import Coordinate
from textual.widgets import DataTable

from comk_tui.tui.base import app_of


class FittedTable(DataTable[Text]):
    """A table whose columns fit their entries from the first frame on. Fill it with `show`.

    Textual's own table measures new entries only when it is next idle. A frame that comes sooner
    has them cut to the old widths, and its cache goes on serving those cut lines afterwards. So
    this one measures first, and gives every column its width.

    `least_widths` reserves room in some columns, by their headings.
    """

    def __init__(self, id: str | None = None, least_widths: Mapping[str, int] | None = None):
        super().__init__(id=id, cursor_type="row")
        self._least_widths = least_widths or {}
        self._headings: list[str] = []
        self._widths: list[int] = []

    def show(
        self, headings: Sequence[str], rows: Iterable[Iterable[Text]], cursor: int | None = None
    ) -> None:
        """Replace the entries. The cursor goes to the row `cursor`, or else stays where it is.

        While the headings stay the same, no column narrows, so that a live table keeps still.
        """
        entries = [list(row) for row in rows]
        labels = [app_of(self).text(heading) for heading in headings]
        same_headings = list(headings) == self._headings
        least = self._widths if same_headings else [self._least_widths.get(h, 0) for h in headings]
        widths = [
            max(width, *map(_width, column))
            for width, *column in zip(least, labels, *entries, strict=True)
        ]
        cursor = self.cursor_row if cursor is None else cursor
        if same_headings and widths == self._widths and len(entries) == self.row_count:
            self._replace_changed(entries)
        else:
            scrolled = self.scroll_offset
            self.clear(columns=True)
            for label, width in zip(labels, widths, strict=True):
                self.add_column(label, width=width)
            self.add_rows(entries)
            if same_headings:
                self.scroll_to(*scrolled, animate=False, immediate=True)
        self._headings, self._widths = list(headings), widths
        if cursor != self.cursor_row:
            self.move_cursor(row=cursor)

    def _replace_changed(self, entries: list[list[Text]]) -> None:
        for row, new_row in enumerate(entries):
            for column, (old, new) in enumerate(zip(self.get_row_at(row), new_row, strict=True)):
                if old != new or old.style != new.style:  # equality ignores a text's own style
                    self.update_cell_at(Coordinate(row, column), new)


def _width(entry: Text) -> int:
    """In characters of the terminal, of which a Chinese one takes two."""
    return max(map(cell_len, entry.plain.expandtabs().splitlines()), default=0)
