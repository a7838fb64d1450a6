"""A log axis shows zeros at its foot."""

import numpy as np
import pytest

from comk_tui.plots.canvas import Look
from comk_tui.plots.figures import make_figure
from comk_tui.plots.terminal import draw
from comk_tui.plots.zeros import with_zeros_shown
from comk_tui.results.plot import Axis, Field, Plot, Series
from comk_tui.tui.widgets.viewport import Viewport

TIMES = np.arange(100.0)
COUNTS = np.where(TIMES < 50, 0.0, TIMES - 49)
EDGES = np.array([-0.5, 0.5, 10, 100])


def course(log, values=COUNTS):
    return Plot("p", "", Axis("t"), Axis("R", log), [Series("", TIMES, values)])


def flipped(plot, axis, zoom=1):
    view = Viewport()
    view.flipped = {axis}
    view.zoom(zoom)
    return view.apply(plot)[0]


@pytest.mark.parametrize("height", [10, 22, 45])
@pytest.mark.parametrize("plot", [course(True), flipped(course(False), "y")], ids=["own", "asked"])
def test_the_terminal_has_a_row_for_them(plot, height):
    lines = [line.plain for line in draw(plot, 60, height, Look(unicode=False))]
    label, area = lines[-4].split("+", 1)
    assert label.strip() == "0"
    assert area.count("*") / len(area) == pytest.approx(0.5, abs=0.05)


def test_a_figure_draws_every_sample_and_labels_the_foot():
    (axes,) = make_figure(course(True)).axes
    drawn, (low, high) = axes.lines[0].get_ydata(), axes.get_ylim()
    assert ((low < drawn) & (drawn <= high)).all()
    assert (drawn[50:] == COUNTS[50:]).all()
    assert axes.get_yticks()[0] == pytest.approx(drawn[0])
    assert [label.get_text() for label in axes.get_yticklabels()] == ["0", "$10^{0}$", "$10^{1}$"]


def test_the_foot_says_when_it_holds_negative_values():
    assert with_zeros_shown(course(True, COUNTS - 1)).y.foot.label == "≤0"
    assert with_zeros_shown(course(True, COUNTS - 1e-12)).y.foot.label == "0"
    assert with_zeros_shown(course(True, COUNTS + 1)).y.foot is None


def test_a_map_keeps_its_bin_for_zero_unless_that_is_out_of_view():
    values = np.full((3, 3), np.nan)
    values[0], values[2, 2] = 2, 1
    plot = Plot("p", "", Axis("x"), Axis("y"), field=Field(EDGES, EDGES, values, Axis("v")))
    lines = [line.plain for line in draw(flipped(plot, "x"), 60, 20, Look(colour=False))]
    assert all("@@@" in line[:12] for line in lines[2:-3])
    assert lines[-2].split()[0] == "0"
    assert with_zeros_shown(flipped(plot, "x", zoom=2)).x.foot is None
