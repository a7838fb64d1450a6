"""The list of experiments: those in the working folder, then the shipped ones."""

import contextlib
import os
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from comk_tui.errors import ComkError
from comk_tui.files import read_text
from comk_tui.results.catalogue import about
from comk_tui.runner.library import shipped_experiments
from comk_tui.runner.reference.choices import KINDS
from comk_tui.tui import commands
from comk_tui.tui.base import Edit, OpenRun, app_of
from comk_tui.tui.widgets.table import FittedTable
from comk_tui.tui.widgets.toml_view import TomlView

_COLUMNS = ("Experiment", "Kind", "Description")
_FRAME = 3  # lines: the border and the headings


def _find(saved: list[Path]) -> dict[Path, tuple[str, str, str]]:
    """Each file's name, kind and description. Only the shipped ones have absolute paths."""
    shipped = sorted(shipped_experiments().values(), key=lambda path: path.stem != "fit_sigma")
    local = [*sorted(Path().glob("*.toml")), *sorted(Path("experiments").glob("*.toml")), *saved]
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
    SCOPED_CSS = False
    DEFAULT_CSS = """
    ExperimentsPage > Horizontal { height: 1fr; }
    ExperimentsPage TomlView { width: 2fr; }
    ExperimentsPage #about { display: none; width: 1fr; height: 1fr; }
    .-wide ExperimentsPage #about { display: block; }
    """

    def __init__(self) -> None:
        super().__init__()
        self._found: dict[Path, tuple[str, str, str]] = {}
        self._saved: list[Path] = []

    def compose(self) -> ComposeResult:
        table = FittedTable("experiments", flexible=_COLUMNS[:1], spare=_COLUMNS[2], classes="pane")
        yield table
        table.border_title = "Choose an experiment"
        with Horizontal():
            yield TomlView(classes="pane")
            yield Static(id="about", classes="pane")

    def on_mount(self) -> None:
        self.reload()

    def on_descendant_focus(self) -> None:
        self.reload()  # another program may have saved a file

    def reload(self, saved: Path | None = None) -> None:
        """List the files again. One that was just saved is listed wherever it is, and chosen."""
        if saved:
            saved = Path(os.path.relpath(saved))
            self._saved.append(saved)
        table = self.query_one(FittedTable)
        if (found := _find(self._saved)) != self._found or saved:
            before, self._found, text = saved or self.chosen, found, app_of(self).text
            rows = [
                [text(name, "" if path.is_absolute() else "bold"), text(kind, "cyan"), text(line)]
                for path, (name, kind, line) in found.items()
            ]
            table.show(_COLUMNS, rows, cursor=list(found).index(before) if before in found else 0)
            table.styles.max_height = len(rows) + _FRAME
            own = sum(not path.is_absolute() for path in found)
            table.border_subtitle = (
                f"{own} of your own, and {len(found) - own} shipped"
                if own
                else "These are shipped. For one of your own, run: comk init"
            )
        self._show_chosen()

    @property
    def chosen(self) -> Path | None:
        return list(self._found)[self.query_one(FittedTable).cursor_row] if self._found else None

    def on_data_table_row_highlighted(self) -> None:
        self._show_chosen()

    def _show_chosen(self) -> None:
        if (file := self.chosen) is None:
            return
        try:
            content = read_text(file)
        except ComkError as error:
            content = f"# {error}"
        text, (_, kind, description) = app_of(self).text, self._found[file]
        source, summary = self.query_one(TomlView), self.query_one("#about", Static)
        source.show(content)
        source.border_title, summary.border_title = text(file.name), "What it does"
        lines = [text(description)] if description else []
        if line := KINDS.get(kind.strip().lower()):
            lines.append(Text.assemble(text(kind, "cyan"), text(f": {line}.")))
        lines.append(text("Press r to run it, or e to change it first.", "dim"))
        summary.update(Text("\n\n").join(lines))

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
