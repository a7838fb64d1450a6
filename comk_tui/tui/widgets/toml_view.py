"""Experiment and model files, with their syntax in colour."""

from pygments.lexers.configs import TOMLLexer  # type: ignore[import-untyped]
from pygments.token import Comment, Keyword, Literal, Name, String  # type: ignore[import-untyped]
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from comk_tui.tui.base import app_of

_STYLES = (  # the first that matches counts
    (Comment, "dim"),
    (Keyword.Constant, "yellow"),
    (Keyword, "bold magenta"),
    (String, "green"),
    (Literal, "yellow"),
    (Name, "blue"),
)
_MOST_HIGHLIGHTED = 50_000  # characters; a longer file would hold up the next key


def highlighted_toml(source: Text) -> Text:
    """A copy in colour. Text that is not valid TOML keeps every character."""
    text = source.copy()
    for start, token, word in TOMLLexer().get_tokens_unprocessed(text.plain[:_MOST_HIGHLIGHTED]):
        if style := next((style for family, style in _STYLES if token in family), None):
            text.stylize(style, start, start + len(word))
    return text


class TomlView(VerticalScroll):
    """A file's text, which wraps and scrolls."""

    def __init__(self, source: str = "", classes: str | None = None) -> None:
        super().__init__(classes=classes)
        self._source = source

    def compose(self) -> ComposeResult:
        yield Static(self._highlighted())

    def show(self, source: str) -> None:
        if source != self._source:
            self._source = source
            self.query_one(Static).update(self._highlighted())
            self.scroll_home(animate=False)

    def _highlighted(self) -> Text:
        return highlighted_toml(app_of(self).text(self._source.expandtabs(4).rstrip()))
