"""What can be done to a run, from the list and from its own screen alike."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rich.text import Text
from textual.binding import Binding, BindingType

from comk_tui.errors import ComkError
from comk_tui.results.catalogue import Entry
from comk_tui.results.folder import RunFolder
from comk_tui.results.progress import describe
from comk_tui.runner import control
from comk_tui.tui import commands
from comk_tui.tui.base import BaseApp, Edit
from comk_tui.tui.widgets.dialogs import Confirm, Prompt

BINDINGS: list[BindingType] = [
    Binding("k", "act('cancel')", "Cancel", tooltip="Cancel the run; it can be resumed"),
    Binding("u", "act('resume')", "Resume", tooltip="Resume the run"),
    Binding("e", "act('edit')", "Rerun", tooltip="Rerun it with changes"),
    Binding("w", "act('export')", "Export", tooltip="Export its figures and tables"),
    Binding("d", "act('delete')", "Delete", tooltip="Delete the run"),
]
_STOPPED = ("interrupted", "failed", "damaged")
_APPLIES = {
    "cancel": ("running",),
    "resume": _STOPPED,
    "edit": ("done", "running", *_STOPPED),
    "export": ("done",),
    "delete": ("done", "newer", *_STOPPED),
}
_BAR = 16
_ADVICE = {
    "interrupted": "Press u to resume it.",
    "failed": "Press e to rerun it with changes.",
    "damaged": "Its files are damaged or half written. Press u to rebuild them.",
    "newer": "A newer comk wrote it. Upgrade to open it.",
}


def applies(action: object, entry: Entry | None) -> bool:
    return entry is not None and entry.status in _APPLIES[str(action)]


def act(app: BaseApp, action: str, folder: RunFolder, changed: Callable[[], object]) -> None:
    """`changed` is called once the folder is no longer what it was."""

    def start(work: Callable[[], object], message: str) -> None:
        def finish(_: object) -> None:
            app.say(message)
            changed()

        app.in_background(work, finish)

    def ask(question: str, work: Callable[[], object], message: str) -> None:
        app.push_screen(Confirm(question), lambda yes: start(work, message) if yes else None)

    def export(place: str | None) -> None:
        if place:
            options = [f"--{what}={Path(place).expanduser()}" for what in ("figures", "tables")]
            start(
                lambda: commands.comk("export", folder.path.absolute(), *options),
                f"Exported to {place}",
            )

    name = folder.path.name
    if action == "cancel":
        ask(
            f"Cancel {name}? It keeps its work.",
            lambda: control.cancel(folder),
            f"Cancelled {name}",
        )
    elif action == "resume":
        start(
            lambda: commands.comk("resume", "--detach", folder.path.absolute()), f"Resumed {name}"
        )
    elif action == "edit":
        app.post_message(Edit(folder.experiment_file))
    elif action == "export":
        app.push_screen(
            Prompt("Write PNG figures and CSV tables to the folder:", f"export/{name}"), export
        )
    else:
        question = f"Delete {folder.path} and everything in it? This cannot be undone."
        ask(question, lambda: _delete(folder), f"Deleted {name}")


def _delete(folder: RunFolder) -> None:
    if folder.status() == "running":  # someone may have resumed it while we asked
        raise ComkError(f"{folder.path} is running; cancel it first")
    shutil.rmtree(folder.path)


def live_text(app: BaseApp, entry: Entry, stages: int) -> Text:
    """The last few stages as bars, then why the run stopped and what to do about it."""
    full, empty = "█░" if app.look.unicode else "#-"
    shown = entry.stages[-stages:] if entry.status != "done" else ()
    width = max((len(stage.title) for stage in shown), default=0)
    lines = []
    for stage in shown:
        filled = int(_BAR * min(max(stage.done / (stage.total or 1), 0), 1))
        bar = full * filled + empty * (_BAR - filled)
        detail = describe(
            stage if entry.status == "running" else replace(stage, rate=None, left=None)
        )
        lines.append(f"{stage.title:{width}} {bar} {detail.removesuffix(', starting')}")
    note = ". ".join(filter(None, [entry.message, _ADVICE.get(entry.status)]))
    return app.text("\n".join([*lines, note]).strip("\n"))
