"""The oracle: a network's master equation on a box of counts. It uses nothing of comk."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

_AT_THE_TOP = 1e-8  # the most mass that the box's last layer may hold


class TooLargeError(Exception):
    pass


class MasterEquation:
    """Reactions that would leave the box are left out. It grows until that does not matter."""

    def __init__(self, network, most_states):
        self.network, tops = network, dict(network.tops)
        while True:
            if np.prod([top + 1 for top in tops.values()]) > most_states:
                raise TooLargeError
            self._build(tops)
            self._solve_stationary()
            full = [
                name
                for name, top in tops.items()
                if top > 1 and self.mass[self.counts[name] == top].sum() > _AT_THE_TOP
            ]
            if not full:
                break
            tops |= {name: int(1.5 * tops[name]) for name in full}

    def _build(self, tops):
        """The generator Q, between the states that can be reached from the initial one."""
        network, shape = self.network, np.array([top + 1 for top in tops.values()])
        states = np.indices(shape).reshape(len(shape), -1)
        sources, targets, rates = [], [], []
        for change, rate in zip(network.changes, network.rates(states, counts=True), strict=True):
            after = states + change[:, None]
            possible = (rate > 0) & ((after >= 0) & (after < shape[:, None])).all(axis=0)
            sources.append(np.flatnonzero(possible))
            targets.append(np.ravel_multi_index(after[:, possible], shape))
            rates.append(rate[possible])
        edges = np.concatenate(rates), (np.concatenate(sources), np.concatenate(targets))
        jumps = sparse.csr_array(edges, shape=(shape.prod(),) * 2)
        start = np.ravel_multi_index(list(network.initial.values()), shape)
        reached = csgraph.breadth_first_order(jumps, start, return_predecessors=False)
        jumps = jumps[reached][:, reached]  # the initial state is now the first
        self.generator = jumps - sparse.diags_array(jumps.sum(axis=1))
        self.counts = dict(zip(network.initial, states[:, reached], strict=True))

    def _within(self, chosen):
        """The factors of −Q on some states. Its inverse holds the times spent there."""
        return splu((-self.generator[chosen][:, chosen]).tocsc(), "MMD_AT_PLUS_A", 0)

    def _solve_stationary(self):
        others = np.arange(self.generator.shape[0]) > 0
        self._away = self._within(others)
        mass = np.append(1, self._away.solve(self.generator[[0]].toarray()[0, 1:], "T"))
        self.mass = mass / mass.sum()

    def moments(self, name, given=True):
        """The stationary mean and sd, among the states where `given` holds."""
        weights, counts = self.mass * given, self.counts[name]
        mean = np.average(counts, weights=weights)
        return mean, np.sqrt(np.average((counts - mean) ** 2, weights=weights))

    def marginal(self, name):
        return np.bincount(self.counts[name], self.mass)

    def correlation_time(self, name):
        """The integral of the autocorrelation."""
        mean, sd = self.moments(name)
        excess = self.counts[name] - mean
        return self.mass @ (excess * np.append(0, self._away.solve(excess[1:]))) / sd**2

    def episodes(self, name, enter, reset):
        """The stationary statistics, by the keys of comk's results."""
        above, below = self.counts[name] > enter, self.counts[name] < reset
        between = ~above & ~below
        outside = self.mass * below  # the mass that has been below since it was last above
        if between.any():
            outside[between] = self._within(between).solve((outside @ self.generator)[between], "T")
        entries = (outside @ self.generator) * above
        rate, inside = entries.sum(), self._within(~below)
        first = inside.solve(1.0 * above[~below])
        second = 2 * inside.solve(above[~below] * first)
        duration, square = entries[~below] @ first / rate, entries[~below] @ second / rate
        return {
            "fraction_above": self.mass[above].sum(),
            "duration_mean": duration,
            "duration_sd": np.sqrt(square - duration**2),
            "interval_mean": 1 / rate,
            "wait_mean": outside.sum() / rate,
        }

    def first_passage(self, name, enter):
        """The mean time from the initial state until a count is above `enter`."""
        under = self.counts[name] <= enter
        assert under[0]
        return self._within(under).solve(np.ones(under.sum()))[0]
