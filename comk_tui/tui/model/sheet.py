"""A pane of titled tables, which wraps to its width and stays quick however long it is."""

import itertools
import re
import textwrap
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from comk_tui.tui.base import app_of

Rows = Sequence[Sequence[str]]
_GAP, _HANG = "  ", "    "
_LEAST_FORMULA = 24  # columns that a table's last cell needs, or it goes below the others
# A name; a heading's percentile; a unit such as 1/s; a number.
_WORDS = re.compile(r"[^\W\d]\w*|\d+%|1/[\w(][\w ^)]*$|(?P<number>\d[\d.]*(e[-+]?\d+)?)")


class Paragraph(NamedTuple):
    """Rows of formulas under a title, or with no rows, a remark."""

    title: str
    rows: Rows = ()
    style: str = ""  # of the title; by default bold, or dim for a remark


class Sheet(ScrollView, can_focus=True):
    """Only the lines in view are coloured and drawn."""

    DEFAULT_CSS = "Sheet { overflow: hidden auto; padding-left: 1; scrollbar-gutter: stable; }"

    def __init__(self, title: str, id: str) -> None:
        super().__init__(id=id, classes="pane")
        self.border_title = self.heading = title
        self._paragraphs: Sequence[Paragraph] = ()
        self._variables: Collection[str] = ()
        self._lines: list[tuple[str, str]] = []  # each with its style, or none if it is a formula
        self._width = 0

    def show(self, paragraphs: Sequence[Paragraph], variables: Collection[str] = ()) -> None:
        """`variables` are the names that stand out."""
        if paragraphs != self._paragraphs:
            if paragraphs[:1] != self._paragraphs[:1]:  # or else it has only grown at its end
                self.scroll_home(animate=False)
            self._paragraphs, self._variables, self._width = paragraphs, variables, 0
            self._wrap()

    def on_resize(self) -> None:
        self._wrap()

    def _wrap(self) -> None:
        width = self.size.width - 1
        if width > 0 and width != self._width:
            self._width, self._lines = width, list(wrapped(self._paragraphs, max(width, 10)))[1:]
            self.virtual_size = Size(width, len(self._lines))
            self.refresh()

    def render_line(self, y: int) -> Strip:
        row, base = y + self.scroll_offset.y, self.rich_style
        line, style = self._lines[row] if row < len(self._lines) else ("", "")
        text = app_of(self).text(line)
        text.stylize(style)
        for word in () if style else _WORDS.finditer(text.plain):
            if word["number"] or word[0] in self._variables:
                text.stylize("yellow" if word["number"] else "bold blue", *word.span())
        strip = Strip(text.render(self.app.console)).apply_style(base)
        return strip.adjust_cell_length(self.size.width, base)


def wrapped(paragraphs: Sequence[Paragraph], width: int) -> Iterator[tuple[str, str]]:
    """Each line and its style, with an empty line before each paragraph."""
    for title, rows, style in paragraphs:
        yield "", ""
        for line in textwrap.wrap(title, width, break_on_hyphens=False):
            yield line, style or ("bold" if rows else "dim")
        columns = list(itertools.zip_longest(*rows, fillvalue=""))[:-1]
        widths = [max(map(cell_len, column)) for column in columns]
        indent = sum(widths) + len(_GAP) * len(widths)
        excess = indent + max((cell_len(row[-1]) for row in rows), default=0) - width
        if len(widths) > 2 and 0 < excess < widths[0]:  # the numbers keep their columns
            widths[0], indent = widths[0] - excess, indent - excess
        for *cells, last in rows:
            if cells and cell_len(cells[0]) > widths[0]:
                yield from ((line, "") for line in _folded(cells[0], width, "", _GAP))
                cells[0] = ""
            start = "".join(set_cell_size(c, w) + _GAP for c, w in zip(cells, widths, strict=False))
            if width - indent >= min(_LEAST_FORMULA, len(last)):
                hang = " " * indent + (_GAP if cells else _HANG)
                lines = _folded(last, width, start, hang)
            else:
                lines = _folded(_GAP.join(cells), width, "", _GAP)
                lines += _folded(last, width, _HANG, _HANG + _GAP)
            yield from ((line, "") for line in lines)


def _folded(formula: str, width: int, start: str, hang: str) -> list[str]:
    """Lines that break before a sign, and only inside a term if it is longer than a line."""
    if cell_len(start + formula) <= width:
        return [start + formula]
    lines, is_bare = [start], True
    for term in re.split(r"(?<![-+=]) ", formula):
        if not is_bare and cell_len(f"{lines[-1]} {term}") > width:
            lines.append(hang)
            is_bare = True
        lines[-1] += term if is_bare else f" {term}"
        is_bare = False
        while len(lines[-1]) > width:
            line = lines.pop()
            cut = max(line.rfind(sign, len(hang) + 1, width + 1) for sign in "*/")
            cut = cut if cut > 0 else max(width, len(hang) + 1)
            lines += [line[:cut], hang + line[cut:]]
    return lines
