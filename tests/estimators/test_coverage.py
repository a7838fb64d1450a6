"""Over 200 seeds, two standard errors must cover the exact value about 95% of the time.

The model is birth and death. For whole molecules the oracle is its master equation. For the
Langevin equation it is the same algebra, on a fine lattice whose walk has that drift and variance.
"""

import numpy as np
import pytest
from scipy import linalg, optimize

from tests.support import network, run

SEEDS = range(200)
LEAST = 0.888  # four binomial deviations below 95%, since there are 33 shares


def exact_values(x, up, down, *, enter, reset, start, within):
    """For a walk on the levels x. An episode begins at the index `enter`, and ends at `reset`."""
    rates = np.diag(up[:-1], 1) + np.diag(down[1:], -1)
    generator = rates - np.diag(rates.sum(axis=1))
    mass = np.cumprod([1, *(up[:-1] / down[1:])])
    mass /= mass.sum()
    mean = mass @ x
    below, inside = generator[:enter, :enter], generator[reset + 1 :, reset + 1 :]
    waits = np.linalg.solve(-below, np.ones(enter))
    above = (np.arange(len(x)) >= enter).astype(float)
    if x[1] - x[0] < 1:  # on a lattice, half of the threshold's own tile is above it
        above[enter] = 0.5
    counted, entry = above[reset + 1 :], enter - reset - 1
    first = np.linalg.solve(-inside, counted)
    second = np.linalg.solve(-inside, 2 * counted * first)
    length = np.linalg.solve(-inside, np.ones(len(counted)))[entry]
    scale = np.sqrt(mass[:enter])  # which makes the generator symmetric
    decays, modes = linalg.eigh(scale[:, None] * below / scale)
    weights = modes[start] * (scale @ modes) / scale[start]

    def over_by(time):
        return 1 - weights @ np.exp(decays * time)

    return {
        "mean.X": mean,
        "sd.X": np.sqrt(mass @ (x - mean) ** 2),
        "fraction_above": mass @ above,
        "duration_mean": first[entry],
        "duration_sd": np.sqrt(second[entry] - first[entry] ** 2),
        "interval_mean": waits[reset] + length,
        "wait_mean": waits[reset],
        "initiation.mean": waits[start],
        "initiation.median": optimize.brentq(lambda time: over_by(time) - 0.5, 1e-3, 1e3),
        "initiation.probability": over_by(within),
    }


def coverages(kind, birth, enter, exact, cells):
    model = network([("-> X", birth), ("X ->", 1)], {"X": birth})
    keys = {
        "cells": cells,
        "tasks": 1,
        "time": {"end": 50, "burn_in": 10, "sample_every": 10},
        "episodes": {"species": "X", "enter": enter, "reset": birth},
        "initiation": {"within": 2, "start": "initial"},
    }
    runs = [run(kind, model, seed=seed, **keys).flat() for seed in SEEDS]
    shares = {}
    for key, value in (exact | {"episodes": cells * 40 / exact["interval_mean"]}).items():
        misses = np.array([abs(one[key] - value) / one[f"{key}_se"] for one in runs])
        shares[key] = float(np.mean(misses < 2))
        assert np.mean(misses < 1) < 0.9, f"the errors of {key} are far too wide"
    print(kind, cells, shares)
    assert 0.92 < np.mean(list(shares.values())) < 0.98, shares
    return shares


@pytest.mark.slow
@pytest.mark.parametrize("cells", [16, 64])
def test_the_errors_of_exact_simulation_cover_the_master_equation(cells):
    x = np.arange(60.0)
    exact = exact_values(x, np.full(60, 10.0), x, enter=15, reset=9, start=10, within=2)
    shares = coverages("ssa", 10, 14, exact, cells)
    assert min(shares.values()) >= LEAST, shares


@pytest.mark.slow
def test_the_errors_of_langevin_cover_its_own_equation():
    width = 0.5
    x = np.arange(2200, 2800, width)
    drift, diffusion = (2500 - x) / (2 * width), (2500 + x) / (2 * width**2)
    enter, rest = np.searchsorted(x, [2575, 2500])
    exact = exact_values(
        x, diffusion + drift, diffusion - drift, enter=enter, reset=rest, start=rest, within=2
    )
    shares = coverages("langevin", 2500, 2575, exact, 32)
    assert min(shares.values()) >= LEAST, shares
