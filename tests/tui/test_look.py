"""The header, the key bar, the colours and highlighted TOML."""

import pytest
from rich.color import Color, ColorSystem
from rich.text import Text
from textual.css.stylesheet import Stylesheet

from comk_tui.plots.canvas import Look
from comk_tui.tui import themes
from comk_tui.tui.app import ComkApp
from comk_tui.tui.widgets.toml_view import highlighted_toml
from tests.tui.driver import drive, driven


def key_bar(user):
    return user.screen.splitlines()[-1]


@driven
async def test_a_key_is_named_for_what_it_will_do(user, runs):
    await user.press("2")
    await user.sees("loud", "m Mark")
    await user.press("m")
    await user.sees("m Unmark")
    await user.press("enter")
    for key, label in (("0", "y Log y"), ("y", "y Linear y"), ("y", "y Log y"), ("f", "f Shrink")):
        await user.sees("Density")
        await user.press(key)
        await user.sees(label)
        assert key_bar(user).endswith("esc Back ? Help : Menu q Quit")


@driven
async def test_a_click_on_the_key_bar_presses_the_key(user):
    await user.pilot.click(offset=(key_bar(user).index("Help"), 23))
    await user.sees("Show the keys")


def test_the_theme_is_remembered_but_not_from_a_terminal_without_colours():
    async def choose(user):
        assert user.app.theme == "comk"
        user.app.theme = "comk-light"
        await user.until(themes.remembered_theme)

    async def plain(user):
        await user.rests()
        assert user.app.theme == "comk-plain"

    drive(choose)
    drive(plain, look=Look(colour=False))
    assert ComkApp(Look()).theme == "comk-light"
    themes.remember_theme("one that is gone")
    assert ComkApp(Look()).theme == "comk"


def test_every_theme_on_offer_has_what_the_stylesheet_needs():
    app = ComkApp(Look())
    for name in app.available_themes:
        app.theme = name
        sheet = Stylesheet(variables=app.get_css_variables())
        sheet.read(app.CSS_PATH)
        sheet.add_source("Tab { color: $block-cursor-foreground; tint: $block-cursor-background; }")
        assert sheet.rules


@pytest.mark.parametrize("theme", [themes.DARK, themes.LIGHT], ids=lambda theme: theme.name)
def test_no_colour_of_a_theme_shifts_with_256_colours(theme):
    for code in {theme.background, theme.surface, theme.panel, *theme.variables.values()}:
        colour = Color.parse(code)
        shown = colour.downgrade(ColorSystem.EIGHT_BIT).get_truecolor()
        # Rich may round a grey to the next one.
        assert shown == pytest.approx(colour.triplet, abs=10 * (len(set(shown)) == 1)), code


def test_toml_is_highlighted_and_keeps_every_character():
    source = '[time]\nend = "48 h # no comment"  # a comment\ncells = 256\nbroken = "\n= ]'
    text = highlighted_toml(Text(source))
    assert text.plain == source

    def styled(style):
        return "".join(source[s.start : s.end] for s in text.spans if s.style == style)

    assert styled("dim") == "# a comment"
    assert styled("green").startswith('"48 h # no comment"')
    assert (styled("yellow"), styled("bold magenta")) == ("256", "[time]")
