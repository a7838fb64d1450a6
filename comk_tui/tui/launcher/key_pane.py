"""The editor's pane about one key."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Static

from comk_tui.tui.base import app_of
from comk_tui.tui.launcher.draft import Draft
from comk_tui.tui.launcher.guide import Guide, Lesson
from comk_tui.tui.widgets.choices import ChoiceField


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
