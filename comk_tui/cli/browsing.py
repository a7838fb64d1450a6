"""`comk list` and `comk cancel`: commands that only look at run folders."""

from pathlib import Path
from typing import Any

from rich.text import Text

from comk_tui.cli.output import Output
from comk_tui.errors import InputError, shorten
from comk_tui.results.catalogue import Catalogue, Entry, about
from comk_tui.results.changes import describe_changes
from comk_tui.results.folder import DEFAULT_ROOT, RunFolder
from comk_tui.results.wording import counted
from comk_tui.runner import control
from comk_tui.runner.library import shipped_experiments

_HEADINGS = ["run", "status", "kind", "started", "took", "changed", "result", "description"]


def list_runs(root: Path, json: bool) -> None:
    if root != DEFAULT_ROOT and not root.is_dir():
        raise InputError("is not a folder", file=str(root))
    output = Output()
    entries = Catalogue(root).entries()
    if json:
        for entry in entries:
            output.json(_as_json(entry))
    elif entries:
        rows = [_HEADINGS, *map(_row, entries)]
        used = [column for column in zip(*rows, strict=True) if any(column[1:])]
        output.table(list(zip(*used, strict=True)), header=True)
    else:
        output.note(f"There are no runs in {root}. Start one with: comk run fit_sigma")


def _as_json(entry: Entry) -> dict[str, Any]:
    keys = ("kind", "description", "started", "host", "message", "verdict", "seconds", "changed")
    return {
        "status": entry.status,
        "run_dir": str(entry.folder.path),
        **{key: getattr(entry, key) for key in keys},
        "headline": entry.answer and entry.answer.brief,
        "warnings": entry.warnings,
    }


def _row(entry: Entry) -> list[str | Text]:
    notes = [f"on {entry.host}"] if entry.status == "running" else []
    if count := len(entry.warnings):
        notes.append(counted(count, "warning"))
    return [
        str(entry.folder.path),
        Text(entry.verdict, entry.colour),
        entry.kind,
        entry.when,
        entry.took,
        shorten(describe_changes(entry.changed), 50),
        ", ".join(filter(None, [shorten(entry.headline, 70), *notes])),
        shorten(entry.description, 70),
    ]


def list_experiments(json: bool) -> None:
    output = Output()
    entries = [{"name": name, **about(path)} for name, path in shipped_experiments().items()]
    if json:
        for entry in entries:
            output.json(entry)
    else:
        output.table([["name", "kind", ""], *(list(e.values()) for e in entries)], header=True)


def cancel(reference: str) -> None:
    folder = RunFolder.find(reference)
    status = control.cancel(folder)
    hint = f". To go on: comk resume {folder.path}" if status == "interrupted" else ""
    Output().line(f"{folder.path} is {status}{hint}")
