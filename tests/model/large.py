"""A gene network of any size."""

import numpy as np

from tests.support import model_text


def generated(species):
    """The text of a network of about so many species, with twice as many reactions.

    Each gene is switched on by the protein of one just before it, and makes an mRNA and a protein.
    One protease serves all, so one conservation law, and one rate equation, span the network.
    """
    rng, genes = np.random.default_rng(0), species // 5
    reactions, amounts = [], {"E": 10 * genes}
    for i in range(genes):
        activator = f"P{max(0, i - rng.integers(1, 6))}"
        amounts |= {f"G{i}": 1, f"A{i}": 0, f"M{i}": 0, f"P{i}": 10, f"C{i}": 0}
        reactions += [
            (f"G{i} + {activator} -> A{i}", "on"),
            (f"A{i} -> G{i} + {activator}", "off"),
            (f"G{i} -> G{i} + M{i}", "leak"),
            (f"A{i} -> A{i} + M{i}", round(rng.uniform(1, 3), 2)),
            (f"M{i} -> M{i} + P{i}", "translation"),
            (f"M{i} ->", "decay"),
            (f"P{i} + E -> C{i}", "binding"),
            (f"C{i} -> P{i} + E", "off"),
            (f"C{i} -> E", "decay"),
            (f"P{i} ->", "dilution"),
        ]
    rates = {"on": 1, "off": 10, "leak": 0.2, "translation": 5, "decay": 1, "dilution": 0.1}
    return model_text(reactions, amounts, rates | {"binding": 0.2 / genes})
