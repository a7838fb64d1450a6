"""Coping with terminals that Textual does not expect."""

import codecs
import functools
import os
import re
import signal
import unicodedata

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

_LEGACY_MOUSE = re.compile(rb"\x1b\[M...", re.DOTALL)
_STAND_INS = dict(zip("←→↑↓⏎…✓✗σ·◀▶▲▼⭘╸╺", "<>^v<~+xs.<>^vo--", strict=True))


class _InputDecoder(codecs.getincrementaldecoder("utf-8")):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(errors="ignore")

    def decode(self, data: bytes, final: bool = False) -> str:
        if not data and not final:
            # The terminal has closed, and SIGHUP is ignored. Textual would read nothing for ever,
            # and cannot shut down in order without a terminal to write to. Runs are not affected.
            os._exit(128 + signal.SIGHUP)
        return super().decode(_LEGACY_MOUSE.sub(b"", data), final)


def guard_input() -> None:
    """Drop mouse reports in raw bytes, as after a tmux reattach, and exit if the terminal closes.

    Textual 8.2 dies on the first and spins on the second. Its driver has no hook for decoding,
    so this replaces the name that it looks the decoder up by.
    """
    from textual.drivers import linux_driver

    linux_driver.getincrementaldecoder = lambda _: _InputDecoder  # type: ignore[attr-defined,assignment]


class AsciiFilter(LineFilter):
    """Redraws borders, scroll bars and the rest in ASCII, column for column."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            segment
            if segment.text.isascii()
            else segment._replace(text="".join(map(_ascii, segment.text)))
            for segment in segments
        ]


@functools.cache
def _ascii(character: str) -> str:
    if character.isascii() or character in _STAND_INS:
        return _STAND_INS.get(character, character)
    name = unicodedata.name(character, "")
    if name.startswith("BOX DRAWINGS"):
        return "+" if " AND " in name else "|" if "VERTICAL" in name else "-"
    if "BLOCK" in name:
        return "#" if "FULL" in name else " "
    letter = unicodedata.normalize("NFKD", character)[0]
    return (letter if letter.isascii() else "?") * cell_len(character)
