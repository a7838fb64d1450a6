"""A network whose exact LU factors fill in."""

import numpy as np

from tests.support import model_text


def tangled(species, fastest=100):
    """The text of as many reversible bindings as species, among partners drawn at random."""
    rng, reactions = np.random.default_rng(0), []
    for _ in range(species):
        a, b, c = rng.choice(species, 3, replace=False)
        on, off = (10 ** rng.uniform(-1, np.log10(fastest), 2)).tolist()
        reactions += [(f"S{a} + S{b} -> S{c}", on), (f"S{c} -> S{a} + S{b}", off)]
    return model_text(reactions, {f"S{i}": 1 for i in range(species)})
