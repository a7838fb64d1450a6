"""The screen that edits an experiment."""

from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widgets import DataTable, Footer, Input, Static

from comk_tui.errors import InputError, shorten
from comk_tui.results.folder import RunFolder
from comk_tui.runner.overrides import nest
from comk_tui.tui import commands
from comk_tui.tui.base import OpenRun, app_of
from comk_tui.tui.launcher.draft import Draft
from comk_tui.tui.widgets.dialogs import Confirm, Prompt, steady_input
from comk_tui.tui.widgets.table import FittedTable

_COLUMNS = ("Setting", "Value", "")
_VALUE_WIDTH = 28


class Editor(Screen[None]):
    GUIDE = (
        "Press enter on a setting to change it, and enter again to keep the change. Values in "
        "brackets are defaults; clear a value to go back to its default. Running saves no file, "
        "but the run keeps its own copy of the settings."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "run", "Run", tooltip="Run with these settings"),
        Binding("s", "save", "Save", tooltip="Save as a TOML file"),
        Binding("a", "add", "Add key", tooltip="Add a setting that is not listed"),
        Binding("escape", "back", "Back", tooltip="Undo the typing, or leave the editor"),
    ]

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self.draft = draft
        self._keys: list[str] = []
        self._editing: tuple[str, dict[str, str]] | None = None  # the key, and the draft before

    def compose(self) -> ComposeResult:
        yield Static(id="title", classes="bar")
        yield FittedTable(least_widths={"Value": _VALUE_WIDTH})
        yield Static(id="prompt", classes="hint")
        yield steady_input()
        yield Static(id="problem", classes="problem")
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self._stop_editing()

    def _show(self, at: str | None = None) -> None:
        text, draft, table = app_of(self).text, self.draft, self.query_one(FittedTable)
        at = at or (self._keys[table.cursor_row] if self._keys else None)
        self._keys = list(
            dict.fromkeys([*draft.keys, *([self._editing[0]] if self._editing else [])])
        )
        rows = []
        for key in self._keys:
            value = text(shorten(draft.given.get(key, ""), _VALUE_WIDTH))
            if key not in draft.given:
                value = text(
                    f"({shorten(draft.defaults.get(key) or 'not set', _VALUE_WIDTH - 2)})", "dim"
                )
            note = text("changed" if draft.given.get(key) != draft.saved.get(key) else "", "yellow")
            if draft.error and draft.blames(key):
                note = text(f"! {draft.error.message}", "bold red")
            rows.append([text(key), value, note])
        table.show(_COLUMNS, rows, cursor=self._keys.index(at) if at in self._keys else 0)
        self.query_one("#title", Static).update(text(f"Editing {draft.name}", "bold"))
        self._complain(str(draft.error or ""))

    def _complain(self, message: str) -> None:
        self.query_one("#problem", Static).update(app_of(self).text(message))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        self._edit(self._keys[event.cursor_row])

    def _edit(self, key: str) -> None:
        self._editing = key, dict(self.draft.given)
        field = self.query_one(Input)
        with field.prevent(Input.Changed):
            field.value = self.draft.given.get(key, "")
        field.placeholder, field.display = self.draft.defaults.get(key, ""), True
        self.set_focus(field)
        self.query_one("#prompt", Static).update(
            app_of(self).text(f"{key} (enter: keep, esc: undo)")
        )
        self._show(key)

    def on_input_changed(self, event: Input.Changed) -> None:
        if self._editing:
            self.draft.given = dict(self._editing[1])
            self.draft.set(self._editing[0], event.value)
            self._show(self._editing[0])

    def on_input_submitted(self) -> None:
        self._stop_editing()

    def _stop_editing(self) -> None:
        self._editing, self.query_one(Input).display = None, False
        self.query_one("#prompt", Static).update("Press enter to change a value.")
        self.set_focus(self.query_one(FittedTable))
        self._show()

    def action_add(self) -> None:
        def add(key: str | None) -> None:
            try:
                if key:
                    self._edit(".".join(nest(key, None)[0]))
            except InputError as error:
                self._complain(str(error))

        self.app.push_screen(Prompt("Which key? For example: sweep.parameters.k1"), add)

    def action_back(self) -> None:
        if self._editing:
            self.draft.given = self._editing[1]
            self.draft.check()
            self._stop_editing()
        elif self.draft.given == self.draft.saved:
            self.dismiss()
        else:
            self.app.push_screen(
                Confirm("Leave, and lose the changes that are not saved?"), self._leave
            )

    def _leave(self, yes: bool | None) -> None:
        if yes:
            self.app.pop_screen()

    def _is_valid(self) -> bool:
        if self.draft.error:
            self._show(next(filter(self.draft.blames, self._keys), None))
            app_of(self).complain("Mend the marked setting first.")
        return self.draft.error is None

    def action_run(self) -> None:
        def opened(run: RunFolder) -> None:
            app.post_message(OpenRun(run))

        if self._is_valid():
            app, name, document = app_of(self), self.draft.name, self.draft.document_for(None)
            app.say(f"Starting {name}")
            app.in_background(lambda: commands.start_document(name, document), opened)

    def action_save(self) -> None:
        def chosen(name: str | None) -> None:
            if not name:
                return
            file = Path(name if name.endswith(".toml") else f"{name}.toml").expanduser()
            if not file.exists():
                self._save(file)
            elif (file.parent / "tasks").is_dir():
                app_of(self).complain(f"{file} belongs to a run; choose another name.")
            else:
                question = Confirm(f"Replace {file}? Its comments will be lost.")
                self.app.push_screen(question, lambda yes: self._save(file) if yes else None)

        if self._is_valid():
            self.app.push_screen(Prompt("Save as:", f"{self.draft.name}.toml"), chosen)

    def _save(self, file: Path) -> None:
        try:
            self.draft.save(file)
        except OSError as error:
            app_of(self).complain(f"Cannot write {file}: {error.strerror}")
        else:
            app_of(self).say(f"Saved {file}")
            self._show()
