import numpy as np
import pytest

from comk_tui.plots.canvas import Look
from comk_tui.plots.figures import render
from comk_tui.plots.scales import Scale
from comk_tui.plots.terminal import draw
from comk_tui.results.plot import Axis, Field, Plot, Series
from comk_tui.results.wording import format_value

LOOKS = [Look(colour, unicode) for colour in (True, False) for unicode in (True, False)]
AWKWARD = {
    "nan": [1, np.nan, 3],
    "all nan": [np.nan] * 3,
    "infinite": [1, np.inf, -np.inf],
    "zero": [0, 0, 0],
    "constant": [7, 7, 7],
    "vast": [1e-100, 1, 1e100],
    "one": [1],
    "empty": [],
}


def screen(plot, look=LOOKS[0], width=60, height=20):
    return [line.plain for line in draw(plot, width, height, look)]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", AWKWARD.values(), ids=AWKWARD)
def test_awkward_data_is_drawn_within_its_frame(values, log):
    y, axis = np.array(values, dtype=float), Axis("$σ", log)
    edges = np.arange(1.0, len(y) + 2)
    plots = [Plot("p", "[bold]", axis, axis, [Series("_a", edges[1:], y)])]
    if len(y):
        field = Field(edges, edges, np.tile(y, (len(y), 1)), axis)
        plots.append(Plot("p", "[bold]", axis, axis, [Series("a", y, y, "cross")], field))
    for plot in plots:
        assert render(plot, "svg").startswith(b"<?xml")
        for look in LOOKS:
            lines = screen(plot, look)
            assert (lines[0], len(lines)) == ("[bold]", 20)
            assert max(map(len, lines)) <= 60
            assert look.unicode or "".join(lines).isascii()


def test_log_axes_have_decade_ticks():
    ticks = Scale.fit(Axis("K", True, (0.07, 2e5)), []).ticks(10)
    assert [label for _, label in ticks] == ["0.1", "1", "10", "100", "1000", "1e4", "1e5"]
    assert np.diff([place for place, _ in ticks]) == pytest.approx(1 / np.log10(2e5 / 0.07))


def test_a_single_peak_survives_in_a_long_series():
    y = np.zeros(1_000_000)
    y[750_000] = 1
    top = screen(Plot("p", "", Axis("t"), Axis("y"), [Series("", np.arange(1e6), y)]))[2]
    area = top.split("┤")[1]
    assert [i / len(area) for i, c in enumerate(area) if c != " "] == pytest.approx(
        [0.75], abs=0.02
    )


def test_a_heatmap_has_x_to_the_right_and_y_upward():
    values = np.full((200, 200), np.nan)
    values[199, 0], values[0, 199] = 2, 1
    edges = np.linspace(0, 1, 201)
    plot = Plot("p", "", Axis("x"), Axis("y"), field=Field(edges, edges, values, Axis("v")))
    lines = screen(plot, Look(colour=False))
    assert "┤." in lines[2]
    assert "@ .." in lines[16]


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0.026791, 0.000462), "0.02679 ± 0.00046"),
        ((32666.0, 83.0, "s"), "9.074 ± 0.023 h"),
        ((1.234e-9, 5.6e-11), "1.234e-09 ± 5.6e-11"),
        ((3021, 51.2), "3,021 ± 51"),
        ((None,), "none"),
    ],
)
def test_values_have_the_digits_that_their_errors_support(arguments, text):
    assert format_value(*arguments) == text
