"""The list of experiments: those in the working folder, then the shipped ones."""

import contextlib
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.widgets import Static

from comk_tui.errors import ComkError
from comk_tui.files import read_text
from comk_tui.results.catalogue import about
from comk_tui.runner.library import shipped_experiments
from comk_tui.tui import commands
from comk_tui.tui.base import Edit, OpenRun, app_of
from comk_tui.tui.widgets.table import FittedTable

_COLUMNS = ("Experiment", "Kind", "Description")


def _find() -> dict[Path, tuple[str, str, str]]:
    """Each file's name, kind and description."""
    shipped = sorted(shipped_experiments().values(), key=lambda path: path.stem != "fit_sigma")
    local = [*sorted(Path().glob("*.toml")), *sorted(Path("experiments").glob("*.toml"))]
    found = {}
    for path in [*(path for path in local if path.resolve() not in shipped), *shipped]:
        facts = about(path)
        if not facts["kind"]:
            with contextlib.suppress(ComkError):  # one that does not parse should not just vanish
                if "kind =" in read_text(path).lower():
                    facts = {"kind": "?", "description": "This is not valid TOML"}
        if facts["kind"]:
            found[path] = (
                path.stem if path in shipped else str(path),
                facts["kind"],
                facts["description"],
            )
    return found


class ExperimentsPage(Vertical):
    GUIDE = (
        "These are the experiment files in this folder and in ./experiments, and then the shipped "
        "ones. Choose one with the arrows, and press r to run it."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "run", "Run", tooltip="Run this experiment"),
        Binding("e", "edit", "Edit", tooltip="Edit its settings and parameters"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._found: dict[Path, tuple[str, str, str]] = {}

    def compose(self) -> ComposeResult:
        yield Static("Choose an experiment, and press r to run it or e to edit it.", classes="hint")
        yield FittedTable(id="experiments")
        with VerticalScroll(id="about"):
            yield Static()

    def on_mount(self) -> None:
        self.reload()

    def on_descendant_focus(self) -> None:
        self.reload()  # the editor, or another program, may have saved a file

    def reload(self) -> None:
        if (found := _find()) != self._found:
            before, self._found = self.chosen, found
            self.query_one(FittedTable).show(
                _COLUMNS,
                [map(app_of(self).text, row) for row in found.values()],
                cursor=list(found).index(before) if before in found else 0,
            )
            self._show_chosen()

    @property
    def chosen(self) -> Path | None:
        return list(self._found)[self.query_one(FittedTable).cursor_row] if self._found else None

    def on_data_table_row_highlighted(self) -> None:
        self._show_chosen()

    def _show_chosen(self) -> None:
        try:
            content = read_text(self.chosen or Path())
        except ComkError as error:
            content = str(error)
        text = app_of(self).text(content)
        text.highlight_regex(r"(?m)#.*$", "dim")
        self.query_one("#about Static", Static).update(text)

    def on_data_table_row_selected(self) -> None:
        self.action_edit()

    def action_edit(self) -> None:
        if self.chosen:
            self.post_message(Edit(self.chosen))

    def action_run(self) -> None:
        if file := self.chosen:
            app = app_of(self)
            app.say(f"Starting {file.stem}")
            app.in_background(
                lambda: commands.start(file), lambda run: app.post_message(OpenRun(run))
            )
