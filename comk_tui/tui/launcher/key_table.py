"""The editor's table: each key of a draft, with its value and what it means."""

from collections.abc import Iterable

from rich.text import Text
from textual.widgets.data_table import RowKey

from comk_tui.runner.reference.entries import first_sentence
from comk_tui.tui.base import TALL, WIDE, app_of
from comk_tui.tui.launcher.draft import Draft
from comk_tui.tui.launcher.guide import Guide, Lesson
from comk_tui.tui.widgets.table import FittedTable

_MOST_LINES = 3
_LEAST = 8  # columns for any text


class KeyTable(FittedTable):
    """Long entries wrap where the screen is tall, and elsewhere end in an ellipsis."""

    def __init__(self) -> None:
        super().__init__(classes="pane")
        self.border_title = "Settings"
        self.keys: list[str] = []
        self._heights: list[int] = []

    @property
    def chosen(self) -> str | None:
        return self.keys[self.cursor_row] if self.keys else None

    def fill(self, draft: Draft, guide: Guide, keys: list[str], at: str | None) -> None:
        is_wide = self.app.size.width >= WIDE
        headings = [" Key", "Value", *(["Unit", "Default"] if is_wide else []), "Meaning"]
        rows = [self._row(draft, key, guide.lesson(key), is_wide=is_wide) for key in keys]
        widths = self._shares(headings, rows)
        rows = [list(map(self._fit, row, widths)) for row in rows]
        place = keys.index(at) if at in keys else min(self.cursor_row, len(keys) - 1)
        scrolled = self.scroll_y
        if (heights := list(map(_height, rows))) != self._heights:
            self.clear()  # a row's height is fixed when it is added
        self.keys, self._heights = keys, heights
        self.show(list(map(str.ljust, headings, widths)), rows, place)
        self.scroll_to(y=scrolled, animate=False, immediate=True)
        self.call_after_refresh(self.move_cursor)  # which brings it into view
        changes = sum(draft.given.get(k) != draft.saved.get(k) for k in draft.given | draft.saved)
        self.border_subtitle = f"* {changes} changed" if changes else ""

    def add_rows(self, rows: Iterable[Iterable[Text]]) -> list[RowKey]:
        return [self.add_row(*cells, height=_height(cells)) for cells in map(list, rows)]

    def _row(self, draft: Draft, key: str, lesson: Lesson, *, is_wide: bool) -> list[Text]:
        text, is_changed = app_of(self).text, draft.given.get(key) != draft.saved.get(key)
        name = text(f"{'*' if is_changed else ' '}{key}", "bold" if key in draft.given else "")
        if key in draft.given:
            value = text(draft.given[key], "yellow" if is_changed else "green")
        else:
            value = text(lesson.implied or ("" if is_wide else f"({lesson.default})"), "dim")
        meaning = text(first_sentence(lesson.meaning))
        if draft.error and draft.blames(key):
            meaning = text(f"! {draft.error.message}", "bold red")
        elif not lesson.is_used:
            meaning = text(f"Not used by kind {draft.kind}", "yellow")
        facts = [text(lesson.unit, "dim"), text(lesson.default, "dim")] if is_wide else []
        return [name, value, *facts, meaning]

    def _shares(self, headings: list[str], rows: list[list[Text]]) -> list[int]:
        """The meaning has what is left. A value has a sixth of the table, or all that is spare."""
        whole = self.app.size.width - 3 - 2 * self.cell_padding * len(headings)
        widths = [
            max(len(heading), *(cell.cell_len for cell in column))
            for heading, *column in zip(headings, *rows, strict=True)
        ]
        widths[0] = min(widths[0], max(2 * whole // 5, _LEAST))
        widths[2:-1] = [min(width, whole // 6) for width in widths[2:-1]]
        room = whole - widths[0] - sum(widths[2:-1])
        widths[1] = max(min(widths[1], room - widths[-1]), whole // 6, 14)
        widths[-1] = max(room - widths[1], _LEAST)
        return widths

    def _fit(self, cell: Text, width: int) -> Text:
        if cell.cell_len <= width and "\n" not in cell.plain:
            return cell
        most = _MOST_LINES if self.app.size.height >= TALL else 1
        lines = [line.plain.rstrip() for line in cell.wrap(self.app.console, width)]
        last = Text(" ".join(lines[most - 1 :]) if most > 1 else cell.plain.replace("\n", " "))
        last.truncate(width, overflow="ellipsis")
        return Text("\n".join([*lines[: most - 1], last.plain]).rstrip(), cell.style)


def _height(cells: Iterable[Text]) -> int:
    return 1 + max(cell.plain.count("\n") for cell in cells)
