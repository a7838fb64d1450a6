"""A network with its oracle, and the question that a user might ask of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from comk_tui.model.toml_reader import parse_model
from tests.crosscheck import rate_equations
from tests.crosscheck.master_equation import MasterEquation, TooLargeError
from tests.crosscheck.networks import MOTIFS, Network, random_network

_MOST_STATES = 30_000
_SLOWEST = 4  # a correlation time, in lifetimes of P
_BURN_IN, _OBSERVED = 10, 40  # in correlation times


@dataclass
class Subject:
    seed: int
    network: Network
    exact: MasterEquation
    enter: int
    reset: int
    pace: float  # the slowest time scale

    @cached_property
    def model(self):
        return parse_model(self.network.toml())

    @cached_property
    def attractors(self):
        return rate_equations.attractors(self.network)

    @property
    def time(self):
        return {"burn_in": _BURN_IN * self.pace, "end": (_BURN_IN + _OBSERVED) * self.pace}

    @property
    def episodes(self):
        return {"species": "P", "enter": self.enter, "reset": self.reset}

    @property
    def bins(self):
        """At most 40, of whole counts, over all of P's range."""
        top = int(np.searchsorted(self.exact.marginal("P").cumsum(), 1 - 1e-6))
        width = math.ceil((top + 1) / 40)
        count = math.ceil((top + 1) / width)
        return {"P": {"min": -0.5, "max": count * width - 0.5, "count": count}}

    @cached_property
    def truth(self):
        """The stationary statistics of P, by the keys of comk's results."""
        mean, sd = self.exact.moments("P")
        return {"mean.P": mean, "sd.P": sd} | self.exact.episodes("P", self.enter, self.reset)

    @cached_property
    def first_passage(self):
        return self.exact.first_passage("P", self.enter)


def draw_subject(seed):
    """A network is drawn again if the oracle cannot hold it, or if it mixes too slowly."""
    rng, motif = np.random.default_rng(seed), MOTIFS[seed % len(MOTIFS)]
    while True:
        network = random_network(rng, motif)
        try:
            exact = MasterEquation(network, _MOST_STATES)
        except TooLargeError:
            continue
        pace = max(exact.correlation_time("P"), 1)
        shares = [rng.uniform(0.8, 0.97), rng.uniform(0.3, 0.6)]
        enter, reset = np.searchsorted(exact.marginal("P").cumsum(), shares).tolist()
        if pace <= _SLOWEST and 0 < reset < enter and network.initial["P"] < enter:
            return Subject(seed, network, exact, enter, reset, float(f"{pace:.2g}"))
