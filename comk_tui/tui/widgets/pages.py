"""A screen of pages, which the number keys choose."""

from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import ContentSwitcher, Tab, Tabs

from comk_tui.tui.widgets.bars import KeyBar, TopBar

Boxed = TypeVar("Boxed", bound=Widget)


def pane(widget: Boxed, title: str) -> Boxed:
    """The widget, in a box with this title."""
    widget.border_title = title
    return widget.add_class("pane")


class PagedScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(str(n), f"page({n})", f"Page {n}", show=False, tooltip="Change page")
        for n in range(1, 6)
    ]

    def pages(self) -> dict[str, Widget]:
        raise NotImplementedError

    def subject(self) -> str:
        """What the screen is about, for the header."""
        return ""

    def heading(self) -> ComposeResult:
        yield from ()

    def compose(self) -> ComposeResult:
        pages = self.pages()
        self.titles = list(pages)
        tabs = Tabs(*(Tab(f"{n} {title}", id=f"page{n}") for n, title in enumerate(pages, 1)))
        tabs.can_focus = False
        tabs.styles.width = sum(len(title) + 4 for title in pages)
        yield TopBar(tabs, subject=self.subject())
        yield from self.heading()
        with ContentSwitcher(initial="page1"):
            for number, page in enumerate(pages.values(), 1):
                page.id = f"page{number}"
                yield page
        yield KeyBar()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "page" or parameters[0] in range(1, len(self.titles) + 1)

    def action_page(self, number: int) -> None:
        self.query_one(Tabs).active = f"page{number}"
        self._show(f"page{number}")  # at once, since the next key may already be on its way

    def on_tabs_tab_activated(self, event: Tabs.TabActivated) -> None:
        if event.tab.id == event.tabs.active:
            self._show(event.tabs.active)

    def _show(self, name: str) -> None:
        switcher = self.query_one(ContentSwitcher)
        switcher.current = name
        page = switcher.get_child_by_id(name)
        widgets = page.walk_children(Widget, with_self=True)
        if self.focused not in widgets:
            self.set_focus(next((widget for widget in widgets if widget.focusable), None))
