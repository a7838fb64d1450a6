"""`comk list`, `comk show` and `comk cancel`: commands that only look at run folders."""

from pathlib import Path

from rich.text import Text

from comk_tui.cli import summary
from comk_tui.cli.output import Output
from comk_tui.errors import InputError, shorten
from comk_tui.results.catalogue import STATUS_COLOURS, Catalogue, about, read_entry
from comk_tui.results.folder import DEFAULT_ROOT, RunFolder
from comk_tui.runner import control
from comk_tui.runner.library import shipped_experiments


def list_runs(root: Path, json: bool) -> None:
    if root != DEFAULT_ROOT and not root.is_dir():
        raise InputError("is not a folder", file=str(root))
    output = Output()
    rows: list[list[str | Text]] = []
    for entry in Catalogue(root).entries():
        path = str(entry.folder.path)
        if json:
            keys = ("kind", "description", "started", "host", "message")
            facts = {key: getattr(entry, key) for key in keys}
            output.json({"status": entry.status, "run_dir": path, **facts})
        else:
            mark = Text(entry.status, STATUS_COLOURS.get(entry.status, "red"))
            rows.append([path, mark, entry.kind, entry.when, shorten(entry.detail, 70)])
    if rows:
        output.table([["run", "status", "kind", "started", ""], *rows], header=True)
    elif not json:
        output.note(f"There are no runs in {root}. Start one with: comk run fit_sigma")


def list_experiments(json: bool) -> None:
    output = Output()
    entries = [{"name": name, **about(path)} for name, path in shipped_experiments().items()]
    if json:
        for entry in entries:
            output.json(entry)
    else:
        output.table([["name", "kind", ""], *(list(e.values()) for e in entries)], header=True)


def show(reference: str, json: bool) -> None:
    output, folder = Output(), RunFolder.find(reference)
    entry = read_entry(folder)
    status = entry.status
    result = None if status in ("running", "interrupted", "failed") else folder.result()
    if json:
        output.json(summary.as_json(folder, status, result, entry.message))
    elif result is not None:
        summary.show_result(output, folder, result)
        output.line(f"\nTables, for comk export --table: {', '.join(result.tables)}", "dim")
        for warning in result.warnings:
            output.warning(warning)
        if result.failure:
            output.error(result.failure)
    else:
        output.line(
            f"{folder.path} is {status}" if status != "failed" else f"{folder.path} failed", "bold"
        )
        for line in filter(None, [*entry.stage_lines, entry.message]):
            output.line(f"  {line}")
        if status == "interrupted":
            output.line(f"To go on: comk resume {folder.path}")


def cancel(reference: str) -> None:
    folder = RunFolder.find(reference)
    status = control.cancel(folder)
    hint = f". To go on: comk resume {folder.path}" if status == "interrupted" else ""
    Output().line(f"{folder.path} is {status}{hint}")
