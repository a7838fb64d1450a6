"""The interface's colours, and the memory of which theme was chosen.

Every colour is one of the 256 that terminals share, so none shifts where there is no truecolor.
Text is styled by name ("green", "dim"), and the theme says what those names look like.
"""

import contextlib
from dataclasses import replace
from pathlib import Path

import platformdirs
from rich.color import parse_rgb_hex
from rich.terminal_theme import TerminalTheme
from textual.theme import BUILTIN_THEMES, Theme

from comk_tui.files import write_whole


def _theme(name: str, greys: str, hues: str, cursor: str, *, dark: bool) -> Theme:
    background, surface, panel, border, muted, foreground = greys.split()
    red, green, yellow, blue, _, cyan = hues.split()
    # Textual would blend these from the others, and a blend is seldom one of the 256.
    derived = {
        red: "text-error",
        green: "text-success",
        yellow: "text-warning text-accent",
        blue: "text-primary scrollbar-hover scrollbar-active",
        cyan: "text-secondary",
        cursor: "block-cursor-background input-selection-background primary-muted",
        panel: "block-cursor-blurred-background block-hover-background",
        border: "border-blurred",
        muted: "text-muted foreground-muted scrollbar",
        foreground: "text block-cursor-foreground",
    }
    return Theme(
        name,
        primary=blue,
        secondary=cyan,
        accent=yellow,
        warning=yellow,
        error=red,
        success=green,
        foreground=foreground,
        background=background,
        surface=surface,
        panel=panel,
        dark=dark,
        variables={key: colour for colour, keys in derived.items() for key in keys.split()},
    )


def _named_colours(theme: Theme, hues: str) -> TerminalTheme:
    ends = [theme.background, theme.foreground]
    back, fore, *colours = (parse_rgb_hex(str(c)[1:]) for c in [*ends, *hues.split()])
    return TerminalTheme(back, fore, [back, *colours, fore])


# Red, green, yellow, blue, magenta and cyan.
_DARK_HUES = "#ff5f5f #87d787 #ffaf5f #5fafff #d787d7 #5fd7d7"
_LIGHT_HUES = "#d70000 #008700 #af5f00 #005fd7 #af00af #008787"
# The background, a dialog, a bar, a border, muted text and text.
_DARK_GREYS = "#121212 #1c1c1c #303030 #4e4e4e #949494 #dadada"
_LIGHT_GREYS = "#ffffff #eeeeee #dadada #b2b2b2 #626262 #262626"

DARK = _theme("comk", _DARK_GREYS, _DARK_HUES, "#005f87", dark=True)
LIGHT = _theme("comk-light", _LIGHT_GREYS, _LIGHT_HUES, "#afd7ff", dark=False)
DARK_NAMES, LIGHT_NAMES = _named_colours(DARK, _DARK_HUES), _named_colours(LIGHT, _LIGHT_HUES)

# For 16 colours or none: the terminal's own background and text, and a cursor in reverse.
PLAIN = replace(
    BUILTIN_THEMES["ansi-dark"],
    name="comk-plain",
    primary="ansi_cyan",
    accent="ansi_yellow",
    variables={
        "ansi-background": "ansi_default",
        "ansi-foreground": "ansi_default",
        "border": "ansi_cyan",
        "border-blurred": "ansi_default",
        "scrollbar": "ansi_default",
        "block-cursor-background": "ansi_default",
        "block-cursor-text-style": "bold reverse",
        "block-cursor-blurred-text-style": "bold",
    },
)


def adapted(theme: Theme) -> Theme:
    """Textual's own themes all but hide a pane without focus, and coloured text at the cursor."""
    if theme.ansi:
        return replace(theme, variables=theme.variables | PLAIN.variables)
    variables = {
        "border-blurred": "#808080",
        "block-cursor-background": f"{theme.primary} 35%",
        "block-cursor-foreground": "#ffffff" if theme.dark else "#000000",
    }
    return replace(theme, variables=theme.variables | variables)


def _choice_file() -> Path:
    return platformdirs.user_config_path("comk") / "theme"


def remembered_theme() -> str:
    """The name of the theme that was last chosen, or nothing."""
    try:
        return _choice_file().read_text(encoding="utf-8").strip()
    except (OSError, ValueError):
        return ""


def remember_theme(name: str) -> None:
    with contextlib.suppress(OSError):  # with a read-only home, it lasts until the user quits
        _choice_file().parent.mkdir(parents=True, exist_ok=True)
        write_whole(_choice_file(), name + "\n")
