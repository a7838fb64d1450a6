"""Langevin equations (Itô), by Euler-Maruyama with a fixed step."""

from comk_tui.dynamics.features import Feature
from comk_tui.methods.declaration import Method

METHOD = Method(
    kind="langevin",
    title="a Langevin simulation",
    takes=frozenset({Feature.FRACTIONS, Feature.DIAGONAL_NOISE}),
    takes_with_given_noise=frozenset({Feature.CONTINUOUS_CHANGES}),
)
