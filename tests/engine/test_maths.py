import numba
import numpy as np
import pytest
from scipy import stats

from comk_tui.engine import layout, maths
from comk_tui.engine.streams import cell_streams

RNG = np.random.default_rng(0)


@numba.njit
def logs(x):
    return np.array([maths.vector_log(value) for value in x])


@numba.njit
def exps(x):
    return np.array([maths.vector_exp(value) for value in x])


@numba.njit
def powers(x, y):
    return np.array([maths.vector_power(x[i], y[i]) for i in range(len(x))])


@numba.njit
def uniforms(lanes, count):
    return np.array([maths.uniform(lanes, 0, 1) for _ in range(count)])


@numba.njit
def normals(lanes, count):
    rows = np.concatenate((lanes, np.empty(2 * count)))
    maths.draw_uniforms(rows, len(lanes), len(rows), 1, 1)
    pairs = rows[len(lanes) :].reshape(count, 2)
    for row in pairs:
        row[0], row[1] = maths.normal_pair(row[0], row[1])
    return pairs


def lanes_with(stream):
    lanes = np.zeros(layout.QUANTITIES)
    lanes[layout.RANDOM : layout.RANDOM + 4] = stream
    return lanes


def test_the_vector_logarithm_agrees_with_numpy_to_the_last_bits():
    near_one = 1 - 2.0 ** -np.arange(1, 54)
    x = np.concatenate([RNG.uniform(size=200_000), 10 ** RNG.uniform(-300, 300, 50_000), near_one])
    assert np.abs(logs(x) / np.log(x) - 1).max() < 7e-16


def test_the_vector_exponential_agrees_with_numpy():
    x = RNG.uniform(-700, 700, 100_000)
    assert np.abs(exps(x) / np.exp(x) - 1).max() < 5e-16
    edges = exps(np.array([0, -1e9, 1e9, -np.inf, np.nan]))
    assert np.array_equal(edges, [1, 0, np.inf, 0, np.nan], equal_nan=True)


def test_the_vector_power_agrees_with_numpy_at_the_edges_too():
    x, y = (g.ravel() for g in np.meshgrid([0, 1, 0.3, 1e4, -2, np.nan], [0, 1, 2, 2.5, -1, -3.0]))
    with np.errstate(all="ignore"):
        assert powers(x, y) == pytest.approx(x**y, rel=1e-14, abs=0, nan_ok=True)


def test_the_generator_is_xoshiro256_plus():
    state, mask, expected = [1, 2, 3, 2**63 + 4], 2**64 - 1, []
    lanes = lanes_with(np.array(state, dtype=np.uint64).view(float))
    for _ in range(100):
        expected.append(((((state[0] + state[3]) & mask) >> 12) + 0.5) / 2**52)
        shifted = (state[1] << 17) & mask
        state[2] ^= state[0]
        state[3] ^= state[1]
        state[1] ^= state[2]
        state[0] ^= state[3]
        state[2] ^= shifted
        state[3] = ((state[3] << 45) | (state[3] >> 19)) & mask
    assert uniforms(lanes, 100).tolist() == expected


def test_normal_pairs_are_box_muller_and_so_normal():
    stream = cell_streams(1, 0, 1)[0]
    pairs = normals(lanes_with(stream), 100_000)
    u, v = uniforms(lanes_with(stream), 200_000).reshape(-1, 2).T
    angle = 2 * np.pi * (v - 0.5)
    exact = np.sqrt(-2 * np.log(u)) * np.array([np.sin(angle), np.cos(angle)])
    assert np.abs(pairs - exact.T).max() < 1e-13
    assert stats.kstest(pairs.ravel(), "norm").pvalue > 0.01


def test_a_cells_stream_depends_on_the_seed_and_its_index_alone():
    many = cell_streams(7, 0, 100).view(np.uint64)
    assert np.array_equal(cell_streams(7, 60, 5).view(np.uint64), many[60:65])
    assert len(np.unique([many, cell_streams(8, 0, 100).view(np.uint64)])) == 800
