"""The editor's two views of a draft: the table of its keys, and all about one of them."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Static

from comk_tui.runner.reference.entries import first_sentence
from comk_tui.tui.base import app_of
from comk_tui.tui.launcher.draft import Draft
from comk_tui.tui.launcher.guide import Guide, Lesson
from comk_tui.tui.widgets.choices import ChoiceField
from comk_tui.tui.widgets.table import FittedTable

_WIDE = 120  # columns, from which on the unit and the default fit beside each key


class KeyTable(FittedTable):
    def __init__(self) -> None:
        super().__init__(least_widths={"Value": 12}, flexible=["Value", "Meaning"], classes="pane")
        self.border_title = "Settings"
        self.keys: list[str] = []

    @property
    def chosen(self) -> str | None:
        return self.keys[self.cursor_row] if self.keys else None

    def fill(self, draft: Draft, guide: Guide, keys: list[str], at: str | None) -> None:
        text, is_wide = app_of(self).text, self.app.size.width >= _WIDE
        rows, changes = [], 0
        for key in keys:
            lesson, is_changed = guide.lesson(key), draft.given.get(key) != draft.saved.get(key)
            changes += is_changed
            value = text(draft.given.get(key, ""), "yellow" if is_changed else "green")
            if key not in draft.given:
                value = text(
                    lesson.implied if is_wide else f"({lesson.implied or lesson.default})", "dim"
                )
            meaning = text(first_sentence(lesson.meaning))
            if draft.error and draft.blames(key):
                meaning = text(f"! {draft.error.message}", "bold red")
            elif not lesson.is_used:
                meaning = text(f"Not used by kind {draft.kind}", "yellow")
            facts = [text(lesson.unit, "dim"), text(lesson.default, "dim")] if is_wide else []
            name = text(f"{'*' if is_changed else ' '}{key}", "bold" if key in draft.given else "")
            rows.append([name, value, *facts, meaning])
        place = keys.index(at) if at in keys else min(self.cursor_row, len(keys) - 1)
        self.keys = keys
        self.show(
            [" Key", "Value", *(["Unit", "Default"] if is_wide else []), "Meaning"], rows, place
        )
        self.border_subtitle = f"* {changes} changed" if changes else ""


class KeyPane(Vertical):
    """One key in full, and the field in which its value is typed."""

    def __init__(self) -> None:
        super().__init__(classes="pane")

    def compose(self) -> ComposeResult:
        yield Static(id="lesson")
        yield ChoiceField()
        yield Static(id="problem", classes="problem")

    def fill(self, draft: Draft, guide: Guide, key: str, *, is_editing: bool) -> None:
        text, lesson = app_of(self).text, guide.lesson(key)
        self.border_title = text(key)
        self.border_subtitle = "enter: keep    esc: undo" if is_editing else "enter: change"
        facts = {"Default": lesson.default, "Unit": _unit(draft, lesson)}
        value = "" if is_editing else draft.given.get(key, lesson.implied)
        lines = [
            text(lesson.meaning),
            Text("   ").join(
                Text.assemble((f"{label}: ", "dim"), text(fact))
                for label, fact in facts.items()
                if fact
            ),
        ]
        if value:
            lines.append(Text.assemble(("Value: ", "dim"), text(value, "green")))
            if line := guide.choice_line(key, value):
                lines[-1].append_text(text(f"  {line}"))
        self.query_one("#lesson", Static).update(Text("\n").join(filter(None, lines)))
        warnings = "\n".join(draft.job.warnings) if draft.job and not is_editing else ""
        message = text(draft.error) if draft.error else text(warnings, "yellow")
        problem = self.query_one("#problem", Static)
        problem.update(message)
        problem.display = bool(message)


def _unit(draft: Draft, lesson: Lesson) -> str:
    if lesson.unit != "time":
        return lesson.unit
    unit = draft.model and draft.model.time_unit
    return (
        f"a time such as 10 min or 48 h; a bare number is in {unit}" if unit else "the model's time"
    )
