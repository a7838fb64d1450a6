"""The rows of the list of runs: their columns, their order, and the filter."""

from collections.abc import Callable, Sequence
from typing import Any

from rich.text import Text

from comk_tui.errors import shorten
from comk_tui.results.catalogue import Entry
from comk_tui.results.changes import describe_changes
from comk_tui.results.folder import DEFAULT_ROOT, RunFolder
from comk_tui.tui.base import BaseApp

WIDE = ("Run", "Status", "Kind", "Changed", "Result", "Took", "Started", "Description")
NARROW = ("Run", "Status", "Changed", "Result", "Took")
FLEXIBLE = ("Run", "Changed", "Result")
SORTS: dict[str, Callable[[Entry], Any]] = {
    "Started": lambda entry: 0,  # the catalogue's own order
    "Run": lambda entry: short_name(entry.folder),
    "Status": lambda entry: entry.verdict,
    "Kind": lambda entry: entry.kind,
    "Took": lambda entry: entry.seconds or 0,
}


def short_name(folder: RunFolder) -> str:
    return str(folder.path.parent / folder.name).removeprefix(f"{DEFAULT_ROOT}/")


class RunListing:
    """It keeps each run's cells, since a thousand are shown again whenever one moves on."""

    def __init__(self, app: BaseApp) -> None:
        self._app = app
        self._cells: dict[RunFolder, tuple[Entry, dict[str, Text]]] = {}
        self.sort, self.reverse = "Started", True

    def arranged(self, entries: Sequence[Entry], words: Sequence[str]) -> list[Entry]:
        """Those that have all the words somewhere, in the chosen order."""
        kept = sorted((e for e in entries if _matches(e, words)), key=SORTS[self.sort])
        return kept[::-1] if self.reverse else kept

    def row(self, entry: Entry, columns: Sequence[str], *, marked: bool) -> list[Text]:
        known = self._cells.get(entry.folder)
        if known is None or known[0] is not entry:
            known = self._cells[entry.folder] = entry, self._cells_of(entry)
        name, *others = (known[1][column] for column in columns)
        return [Text(f"*{name.plain[1:]}", "bold yellow") if marked else name, *others]

    def _cells_of(self, entry: Entry) -> dict[str, Text]:
        text, status = self._app.text, Text(entry.verdict, entry.colour)
        if entry.status == "running" and entry.stages:
            status.append(f" {entry.stages[-1].done / (entry.stages[-1].total or 1):.0%}")
        if entry.warnings:
            status.append(" !", "yellow")
        return {
            "Run": text(f" {short_name(entry.folder)}"),
            "Status": status,
            "Kind": text(entry.kind),
            "Changed": text(shorten(describe_changes(entry.changed), 200)),
            "Result": text(shorten(entry.headline.partition("\n")[0], 200)),
            "Took": text(entry.took),
            "Started": text(entry.when[5:]),
            "Description": text(shorten(entry.description.partition("\n")[0], 200), "dim"),
        }


def _matches(entry: Entry, words: Sequence[str]) -> bool:
    if not words:
        return True
    path = str(entry.folder.path).removeprefix(f"{DEFAULT_ROOT}/")
    facts = (entry.status, entry.verdict, entry.kind, entry.when, entry.description, entry.headline)
    known = " ".join([path, *facts, describe_changes(entry.changed)]).lower()
    return all(word in known for word in words)
