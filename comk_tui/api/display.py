"""How the API's objects show themselves: one description, as text and as HTML for notebooks."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from comk_tui.errors import shorten

_MOST_ROWS = 24
_WIDEST_CELL = 100


@dataclass(frozen=True)
class Card:
    """A title, then paragraphs and tables. A table begins with its header."""

    title: str
    parts: Sequence[str | Sequence[Sequence[str]]]

    def text(self) -> str:
        parts = (part if isinstance(part, str) else _text_table(part) for part in self.parts)
        return "\n\n".join(filter(None, [self.title, *parts]))

    def html(self) -> str:
        parts = (_paragraph(p) if isinstance(p, str) else _html_table(p) for p in self.parts)
        return f"<div><p><strong>{escape(self.title)}</strong></p>{''.join(parts)}</div>"


def _abridged(table: Sequence[Sequence[str]]) -> list[list[str]]:
    rows = [[shorten(cell, _WIDEST_CELL) for cell in row] for row in table[: _MOST_ROWS + 1]]
    if more := len(table) - len(rows):
        rows.append([f"and {more:,} more", *[""] * (len(rows[0]) - 1)])
    return rows if len(rows) > 1 else []


def _text_table(table: Sequence[Sequence[str]]) -> str:
    rows = _abridged(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)


def _paragraph(text: str) -> str:
    return f"<p>{_html(text)}</p>" if text else ""


def _html_table(table: Sequence[Sequence[str]]) -> str:
    def line(row: list[str], tag: str) -> str:
        cells = (f'<{tag} style="text-align: left">{_html(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    if not (rows := _abridged(table)):
        return ""
    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


def _html(text: str) -> str:
    return escape(text).replace("\n", "<br>")
