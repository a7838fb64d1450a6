"""The screen that edits an experiment."""

from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import Screen

from comk_tui.errors import InputError
from comk_tui.results.folder import RunFolder
from comk_tui.runner.overrides import nest
from comk_tui.tui import commands
from comk_tui.tui.base import OpenRun, app_of
from comk_tui.tui.launcher.draft import Draft, takes_a_list
from comk_tui.tui.launcher.guide import Guide
from comk_tui.tui.launcher.key_pane import KeyPane
from comk_tui.tui.launcher.key_table import KeyTable
from comk_tui.tui.launcher.page import ExperimentsPage
from comk_tui.tui.widgets.bars import KeyBar, TopBar
from comk_tui.tui.widgets.choices import ChoiceField, Pick
from comk_tui.tui.widgets.dialogs import Confirm, Prompt
from comk_tui.tui.widgets.toml_view import TomlView


class Editor(Screen[None]):
    GUIDE = (
        "Press enter on a key to change its value, and enter again to keep the change. Dim values "
        "are defaults, and a * marks a change. Running saves no file, but the run keeps its own "
        "copy of the settings."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "run", "Run", tooltip="Run with these settings"),
        Binding("s", "save", "Save", tooltip="Save as a TOML file"),
        Binding(
            "a,slash", "add", "Add or find", tooltip="Find a key, or add one that is not listed"
        ),
        Binding("d,delete", "default", "Default", tooltip="Put this key back to its default"),
        Binding("escape", "back", "Back", tooltip="Undo the typing, or leave the editor"),
    ]
    SCOPED_CSS = False
    DEFAULT_CSS = """
    Editor > Horizontal { height: auto; }
    Editor KeyPane { width: 3fr; height: auto; min-height: 7; }
    Editor #lesson { height: auto; max-height: 6; padding: 0 1; }
    Editor.-short ChoiceField > OptionList { max-height: 8; }
    Editor TomlView { display: none; width: 2fr; }
    Editor.-wide.-tall TomlView { display: block; height: 100%; }
    Editor.-wide.-tall KeyPane { min-height: 13; }
    """

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self.draft, self._guide = draft, Guide(draft)
        self.table, self._pane = KeyTable(), KeyPane()
        self._editing: tuple[str, dict[str, str]] | None = None  # the key, and the draft before

    def compose(self) -> ComposeResult:
        yield TopBar(subject=f"Editing {self.draft.name}")
        yield self.table
        with Horizontal():
            yield self._pane
            yield (preview := TomlView(classes="pane"))
            preview.border_title = "As a file"
        yield KeyBar()

    def on_mount(self) -> None:
        self._stop_editing()
        self._show(self._blamed)

    def on_resize(self) -> None:
        self._show()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return not (self._editing and action in ("run", "save", "add", "default"))

    @property
    def _blamed(self) -> str | None:
        return next(filter(self.draft.blames, self.table.keys), None)

    def _show(self, at: str | None = None) -> None:
        self._guide, edited = Guide(self.draft), self._editing[:1] if self._editing else ()
        keys = self._guide.listed(*edited)
        self.table.fill(self.draft, self._guide, keys, at or self.table.chosen)
        self.query_one(TomlView).show(self.draft.as_toml())
        self._explain()

    def _explain(self) -> None:
        if key := self._editing[0] if self._editing else self.table.chosen:
            self._pane.fill(self.draft, self._guide, key, is_editing=bool(self._editing))

    def on_data_table_row_highlighted(self) -> None:
        self._explain()

    def on_data_table_row_selected(self) -> None:
        if self.table.chosen:
            self._edit(self.table.chosen)

    def _edit(self, key: str) -> None:
        self._editing = key, dict(self.draft.given)
        field, lesson = self.query_one(ChoiceField), self._guide.lesson(key)
        field.display, self.table.can_focus = True, False
        field.begin(
            self.draft.given.get(key, ""),
            self._guide.choices(key),
            lesson.implied or lesson.default,
            is_list=takes_a_list(key),
        )
        self._show(key)

    def on_choice_field_typed(self) -> None:
        if self._editing and self._editing[0] != "model":  # which is too slow to read at each key
            self._set(*self._editing, self.query_one(ChoiceField).text)

    def _set(self, key: str, before: dict[str, str], text: str) -> None:
        self.draft.given = dict(before)
        self.draft.set(key, text)
        self._show(key)

    def on_choice_field_accepted(self, event: ChoiceField.Accepted) -> None:
        def keep(_: object = None) -> None:
            if editing and editing is self._editing:
                self._set(*editing, event.text)
                self._stop_editing()

        if (editing := self._editing) and editing[0] == "model":
            self._pane.border_subtitle = "Reading the model..."
            app_of(self).in_background(lambda: self.draft.load(event.text, afresh=True), keep)
        else:
            keep()

    def _stop_editing(self) -> None:
        self._editing, self.query_one(ChoiceField).display = None, False
        self.table.can_focus = True
        self.set_focus(self.table)
        self._show()

    def action_default(self) -> None:
        if self.table.chosen:
            self._set(self.table.chosen, self.draft.given, "")

    def action_add(self) -> None:
        def add(key: str) -> None:
            try:
                self._edit(".".join(nest(key, None)[0]))
            except InputError as error:
                app_of(self).complain(str(error))

        question = "Which key? Type any part of it, such as sweep"
        app_of(self).push_once(Pick(question, self._guide.addable(), "", add))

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
            self._show(self._blamed)
            app_of(self).complain("Mend the marked setting first.")
        return self.draft.error is None

    def action_run(self) -> None:
        def opened(run: RunFolder) -> None:
            app.post_message(OpenRun(run))

        if self._is_valid():
            app, name, document = app_of(self), self.draft.run_name, self.draft.document_for(None)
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
            for page in self.app.screen_stack[0].query(ExperimentsPage):
                page.reload(file)
            self._show()
