import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon

from comk_tui.analysis.divergence import jensen_shannon
from comk_tui.analysis.minimum import descend
from comk_tui.model.tables import Range


def test_it_is_in_bits_and_has_no_square_root():
    p, q = np.random.default_rng(0).uniform(size=(2, 50))
    assert jensen_shannon(p, q) == pytest.approx(jensenshannon(p, q, base=2) ** 2)
    assert jensen_shannon(p, p) == 0
    assert jensen_shannon(np.array([1.0, 0]), np.array([0, 1.0])) == 1


def test_the_smallest_masses_do_not_make_it_infinite():
    assert jensen_shannon(np.array([1, 5e-324, 0]), np.array([1, 0, 1e-320])) < 1e-300


X = np.linspace(-5, 15, 200)
SPANS = [Range(min=1, max=9, count=5), Range(min=0.5, max=3, count=6)]


def bell(centre, width):
    mass = np.exp(-(((X - centre) / width) ** 2) / 2)
    return mass / mass.sum()


def fit(target, replicas=(), start=(5.0, 1.5)):
    return descend(
        lambda points: [bell(*p) for p in points], target, replicas, np.array(start), SPANS
    )


def test_the_descent_finds_a_minimum_between_grid_points_and_its_error():
    centres = np.random.default_rng(0).normal(4.3, 0.02, 50)
    best = fit(bell(4.3, 1.27), [bell(centre, 1.27) for centre in centres])
    assert best.point == pytest.approx([4.3, 1.27], rel=1e-3)
    assert best.error == pytest.approx([np.std(centres, ddof=1), 0], abs=1e-3)


def test_the_descent_stays_within_the_ranges():
    best = fit(bell(9.5, 1.5), [bell(9.5, 1.5)] * 3, start=(9.0, 1.5))
    assert best.point[0] == pytest.approx(9)
    assert np.isnan(best.error[0])
