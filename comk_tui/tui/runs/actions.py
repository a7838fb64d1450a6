"""What can be done to a run, from the list and from its own screen alike."""

from collections.abc import Callable, Sequence
from pathlib import Path

from textual.binding import Binding, BindingType

from comk_tui.errors import ComkError
from comk_tui.results.catalogue import Entry
from comk_tui.results.folder import RunFolder
from comk_tui.results.wording import counted
from comk_tui.runner import control
from comk_tui.tui import commands
from comk_tui.tui.base import BaseApp, Edit
from comk_tui.tui.widgets.dialogs import Confirm, Prompt

BINDINGS: list[BindingType] = [
    Binding("k", "act('cancel')", "Cancel", tooltip="Cancel the run; it can be resumed"),
    Binding("u", "act('resume')", "Resume", tooltip="Resume the run"),
    Binding("d", "act('delete')", "Delete", tooltip="Delete the run, or the marked ones"),
    Binding("e", "act('edit')", "Rerun", tooltip="Rerun it with changes"),
    Binding("w", "act('export')", "Export", tooltip="Export its figures and tables"),
]
_STOPPED = ("interrupted", "failed", "damaged")
_APPLIES = {
    "cancel": ("running",),
    "resume": _STOPPED,
    "edit": ("done", "running", *_STOPPED),
    "export": ("done",),
    "delete": ("done", "newer", *_STOPPED),
}
_MOST_NAMED = 8


def applies(action: object, entry: Entry | None) -> bool:
    return entry is not None and entry.status in _APPLIES[str(action)]


def act(app: BaseApp, action: str, folder: RunFolder, changed: Callable[[], object]) -> None:
    """`changed` is called once the folder is no longer what it was."""

    def start(work: Callable[[], object], message: str) -> None:
        def finish(_: object) -> None:
            app.say(message)
            changed()

        app.in_background(work, finish)

    def cancel(yes: bool | None) -> None:
        if yes:
            start(lambda: control.cancel(folder), f"Cancelled {name}")

    def export(place: str | None) -> None:
        if place:
            options = [f"--{what}={Path(place).expanduser()}" for what in ("figures", "tables")]
            start(
                lambda: commands.comk("export", folder.path.absolute(), *options),
                f"Exported to {place}",
            )

    name = folder.path.name
    if action == "cancel":
        app.push_screen(Confirm(f"Cancel {name}? It keeps its work."), cancel)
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
        delete(app, [folder], changed)


def delete(app: BaseApp, folders: Sequence[RunFolder], changed: Callable[[], object]) -> None:
    """Ask once for all. One that cannot be deleted, as when it runs, does not save the others."""

    def work() -> list[str]:
        refusals = []
        for folder in folders:
            try:
                folder.delete()
            except ComkError as error:
                refusals.append(str(error))
        return refusals

    def finish(refusals: list[str]) -> None:
        if deleted := len(folders) - len(refusals):
            app.say(f"Deleted {counted(deleted, 'run')}")
        if refusals:
            app.complain(_some(refusals))
        changed()

    question = f"Delete {folders[0].path} and everything in it? This cannot be undone."
    if len(folders) > 1:
        names = _some([f"  {folder.path}" for folder in folders])
        question = f"Delete these {len(folders):,} runs and everything in them?\n\n{names}"
        question += "\n\nThis cannot be undone."
    app.push_screen(Confirm(question), lambda yes: app.in_background(work, finish) if yes else None)


def _some(lines: list[str]) -> str:
    more = len(lines) - _MOST_NAMED
    return "\n".join([*lines[:_MOST_NAMED], f"  and {more:,} more"] if more > 0 else lines)
