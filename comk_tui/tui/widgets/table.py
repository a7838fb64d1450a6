"""The table that every list in the interface is made of."""

from collections.abc import Iterable, Mapping, Sequence

from rich.cells import cell_len
from rich.text import Text
from textual.coordinate import Coordinate
from textual.widgets import DataTable
from textual.widgets.data_table import RowKey

from comk_tui.tui.base import app_of


class FittedTable(DataTable[Text]):
    """A table whose columns fit their entries from the first frame on. Fill it with `show`.

    Textual's own table measures new entries only when it is next idle. A frame that comes sooner
    has them cut to the old widths, and its cache goes on serving those cut lines afterwards. So
    this one measures first, and gives every column its width.

    `least_widths` reserves room in some columns, by their headings. The `flexible` columns share
    whatever width the others leave, and end in an ellipsis where that is too little. A `spare`
    column has only what is left after them.
    """

    def __init__(
        self,
        id: str | None = None,
        least_widths: Mapping[str, int] | None = None,
        flexible: Sequence[str] = (),
        classes: str | None = None,
        spare: str | None = None,
    ) -> None:
        super().__init__(id=id, classes=classes, cursor_type="row")
        self.cursor_foreground_priority = "renderable"
        self._flexible, self._spare = flexible, spare
        self._entries: list[list[Text]] = []
        self._wanted: list[int] = []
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
        least = self._wanted if same_headings else [self._least_widths.get(h, 0) for h in headings]
        self._entries = entries
        self._wanted = [
            max(width, *map(_width, column))
            for width, *column in zip(least, labels, *entries, strict=True)
        ]
        widths = self._fitted(headings)
        for column, width in enumerate(widths):
            if width < self._wanted[column]:
                entries = [[*r[:column], _cut(r[column], width), *r[column + 1 :]] for r in entries]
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

    def on_resize(self) -> None:
        if self._fitted(self._headings) != self._widths:
            self.show(self._headings, self._entries)

    def _fitted(self, headings: Sequence[str]) -> list[int]:
        """The widest flexible column gives way first."""
        widths = list(self._wanted)
        if self.size.width:
            flexible = [column for column, name in enumerate(headings) if name in self._flexible]
            scroll_bar = int(len(self._entries) >= self.size.height)
            room = self.size.width - scroll_bar - 2 * self.cell_padding * len(widths)
            if self._spare in headings:
                spare = headings.index(self._spare)
                left = room - (sum(widths) - widths[spare])
                widths[spare] = min(widths[spare], max(left, len(headings[spare])))
            room -= sum(width for column, width in enumerate(widths) if column not in flexible)
            for served, column in enumerate(sorted(flexible, key=widths.__getitem__)):
                share = max(room // (len(flexible) - served), len(headings[column]), 4)
                widths[column] = min(widths[column], share)
                room -= widths[column]
        return widths

    def _update_dimensions(self, new_rows: Iterable[RowKey]) -> None:
        """Spare Textual its measuring of every new cell, which `show` has done."""
        super()._update_dimensions(())

    def _replace_changed(self, entries: list[list[Text]]) -> None:
        for row, new_row in enumerate(entries):
            for column, (old, new) in enumerate(zip(self.get_row_at(row), new_row, strict=True)):
                # Equality ignores a text's own style.
                if old is not new and (old != new or old.style != new.style):
                    self.update_cell_at(Coordinate(row, column), new)


def _cut(entry: Text, width: int) -> Text:
    if entry.cell_len > width:
        entry = entry.copy()
        entry.truncate(width, overflow="ellipsis")
    return entry


def _width(entry: Text) -> int:
    """In characters of the terminal, of which a Chinese one takes two."""
    return max(map(cell_len, entry.plain.expandtabs().splitlines()), default=0)
