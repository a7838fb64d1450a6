"""Scroll bars that nobody takes for a progress bar."""

from typing import Any

from rich.segment import Segment, Segments
from rich.style import Style
from textual.scrollbar import ScrollBarRender


class ThinScrollBar(ScrollBarRender):
    """A line for the part in view and no track. A horizontal one has arrows at its ends."""

    @classmethod
    def render_bar(  # type: ignore[override]
        cls,
        size: int,
        virtual_size: float,
        window_size: float,
        position: float,
        vertical: bool,
        **colours: Any,
    ) -> Segments:
        length = start = 0
        if 0 < window_size < virtual_size:
            length = max(round(size * window_size / virtual_size), 1)
            start = round((size - length) * position / (virtual_size - window_size))
        thumb = "┃" * length if vertical else "─" * length
        if not vertical and length > 2:
            thumb = f"◀{thumb[2:]}▶"
        style = Style(color=colours["bar_color"], bgcolor=colours["back_color"])
        parts = {
            "scroll_up": " " * start,
            "grab": thumb,
            "scroll_down": " " * (size - start - length),
        }
        segments = [
            Segment(character, style + Style(meta={"@mouse.down": action}))
            for action, characters in parts.items()
            for character in characters
        ]
        return Segments(segments if vertical else [*segments, Segment.line()], new_lines=vertical)
