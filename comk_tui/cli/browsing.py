"""`comk list`, `comk show` and `comk cancel`: commands that only look at run folders."""

import contextlib
from pathlib import Path
from typing import Any

from rich.text import Text

from comk_tui.cli import summary
from comk_tui.cli.output import Output
from comk_tui.cli.progress import describe
from comk_tui.errors import ComkError, InputError, shorten
from comk_tui.files import parse_toml, read_text
from comk_tui.results.folder import DEFAULT_ROOT, RunFolder
from comk_tui.runner import control
from comk_tui.runner.library import shipped_experiments
from comk_tui.runner.progress import Progress

_STYLES = {"done": "green", "running": "cyan", "interrupted": "yellow"}


def _about(path: Path) -> dict[str, str]:
    document: dict[str, Any] = {}
    with contextlib.suppress(ComkError):
        document = parse_toml(read_text(path))
    return {key: str(document.get(key, "")) for key in ("kind", "description")}


def _stages(progress: dict[str, Any]) -> list[str]:
    with contextlib.suppress(TypeError, ZeroDivisionError):
        stages = [Progress(**stage) for stage in progress.get("stages", [])]
        return [f"{stage.title}: {describe(stage)}" for stage in stages]
    return []


def list_runs(root: Path, json: bool) -> None:
    if root != DEFAULT_ROOT and not root.is_dir():
        raise InputError("is not a folder", file=str(root))
    output = Output()
    rows: list[list[str | Text]] = []
    for folder in RunFolder.all_in(root):
        status, progress, about = folder.status(), folder.progress(), _about(folder.experiment_file)
        facts = {key: progress.get(key) for key in ("started", "host", "message")}
        if json:
            output.json({"status": status, "run_dir": str(folder.path), **about, **facts})
            continue
        detail = facts["message"] or about["description"]
        if status == "running":
            detail = f"on {facts['host']}, {(_stages(progress) or ['waiting'])[-1]}"
        started = str(facts["started"] or "")[:16].replace("T", " ")
        mark = Text(status, _STYLES.get(status, "red"))
        rows.append([str(folder.path), mark, about["kind"], started, shorten(str(detail), 70)])
    if rows:
        output.table([["run", "status", "kind", "started", ""], *rows], header=True)
    elif not json:
        output.note(f"There are no runs in {root}. Start one with: comk run fit_sigma")


def list_experiments(json: bool) -> None:
    output = Output()
    entries = [{"name": name, **_about(path)} for name, path in shipped_experiments().items()]
    if json:
        for entry in entries:
            output.json(entry)
    else:
        output.table([["name", "kind", ""], *(list(e.values()) for e in entries)], header=True)


def show(reference: str, json: bool) -> None:
    output, folder = Output(), RunFolder.find(reference)
    status, progress = folder.status(), folder.progress()
    result = None if status in ("running", "interrupted", "failed") else folder.result()
    if json:
        output.json(summary.as_json(folder, status, result, progress.get("message", "")))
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
        for line in filter(None, [*_stages(progress), progress.get("message")]):
            output.line(f"  {line}")
        if status == "interrupted":
            output.line(f"To go on: comk resume {folder.path}")


def cancel(reference: str) -> None:
    folder = RunFolder.find(reference)
    status = control.cancel(folder)
    hint = f". To go on: comk resume {folder.path}" if status == "interrupted" else ""
    Output().line(f"{folder.path} is {status}{hint}")
