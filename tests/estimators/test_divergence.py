import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon

from comk_tui.estimators.divergence import jensen_shannon
from comk_tui.inference.minimum import descend


def test_it_is_in_bits_and_has_no_square_root():
    p, q = np.random.default_rng(0).uniform(size=(2, 50))
    assert jensen_shannon(p, q) == pytest.approx(jensenshannon(p, q, base=2) ** 2)
    assert jensen_shannon(p, p) == 0
    assert jensen_shannon(np.array([1.0, 0]), np.array([0, 1.0])) == 1


def test_the_smallest_masses_do_not_make_it_infinite():
    assert jensen_shannon(np.array([1, 5e-324, 0]), np.array([1, 0, 1e-320])) < 1e-300


X = np.linspace(-5, 15, 200)
BOUNDS = np.array([1, 0.5]), np.array([9, 3.0])


def bell(centre, width):
    mass = np.exp(-(((X - centre) / width) ** 2) / 2)
    return mass / mass.sum()


def fit(target, replicas=()):
    return descend(
        lambda points: [bell(*p) for p in points], target, replicas, np.array([5, 1.5]), BOUNDS
    )


def test_the_descent_finds_the_minimum():
    assert fit(bell(4.3, 1.27)).point == pytest.approx([4.3, 1.27], rel=1e-5)


def test_its_errors_are_those_of_fitting_each_replica_afresh_even_if_no_fit_is_good():
    def humps(share):
        return share * bell(3.5, 0.6) + (1 - share) * bell(6, 1)

    replicas = [humps(share) for share in np.random.default_rng(0).normal(0.5, 0.001, 20)]
    afresh = np.std([fit(replica).point for replica in replicas], axis=0, ddof=1)
    assert fit(humps(0.5), replicas).error == pytest.approx(afresh, rel=0.03)


def test_the_descent_stays_within_its_bounds():
    best = fit(bell(9.5, 1.5), [bell(9.5, 1.5)] * 3)
    assert (best.point[0], best.at_bound.tolist()) == (pytest.approx(9), [True, False])
    assert np.isnan(best.error[0])
