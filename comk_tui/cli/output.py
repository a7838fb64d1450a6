"""Results go to stdout, and all else to stderr. Text from users' files is never markup."""

import contextlib
import json
import os
import sys
from collections.abc import Iterable, Sequence
from typing import IO, Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from comk_tui.plots.canvas import Look

_PLAIN_WIDTH = 100


def _console(stream: IO[str]) -> Console:
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="replace")
    terminal = stream.isatty()
    width = None if terminal or "COLUMNS" in os.environ else _PLAIN_WIDTH
    return Console(file=stream, force_terminal=terminal, width=width, markup=False, highlight=False)


class Output:
    def __init__(self) -> None:
        self.stdout, self.stderr = _console(sys.stdout), _console(sys.stderr)
        self.look = Look.of(self.stdout)

    def text(self, text: str, style: str = "") -> Text:
        return Text(self.look.text(text), style)

    def line(self, text: str = "", style: str = "") -> None:
        self.stdout.print(self.text(text, style), soft_wrap=True)

    def lines(self, lines: Iterable[Text]) -> None:
        self.stdout.print(Text("\n").join(lines), soft_wrap=True)

    def table(self, rows: Sequence[Sequence[str | Text]], *, header: bool = False) -> None:
        self.lines(self.table_lines(rows, header=header))

    def table_lines(
        self, rows: Sequence[Sequence[str | Text]], *, header: bool = False
    ) -> list[Text]:
        """Aligned columns. An entry is never cut or wrapped, so paths and numbers can be copied."""
        entries = [[self._entry(entry) for entry in row] for row in rows]
        widths = [max(cell_len(c.plain) for c in column) for column in zip(*entries, strict=True)]
        lines = []
        for index, row in enumerate(entries):
            line = Text("  ", "bold" if header and index == 0 else "")
            for entry, width in zip(row, widths, strict=True):
                line.append_text(entry).append(" " * (width - entry.cell_len + 2))
            line.rstrip()
            lines.append(line)
        return lines

    def _entry(self, entry: str | Text) -> Text:
        plain, style = (entry, "") if isinstance(entry, str) else (entry.plain, entry.style)
        return Text(self.look.text(plain).replace("\n", " "), style)

    def json(self, content: Any) -> None:
        print(json.dumps(content, allow_nan=False), flush=True)

    def note(self, text: str, label: str = "", style: str = "") -> None:
        # The terminal may be gone, and that must not harm a run.
        with contextlib.suppress(OSError):
            self.stderr.print(Text.assemble((label, style), self.look.text(text)), soft_wrap=True)

    def warning(self, message: str) -> None:
        self.note(message, "warning: ", "yellow")

    def error(self, message: str) -> None:
        self.note(message, "error: ", "bold red")
