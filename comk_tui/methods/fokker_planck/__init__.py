"""Stationary densities and first passage in one or two variables, by finite volumes."""

from comk_tui.dynamics.features import Feature
from comk_tui.methods.declaration import Method

METHOD = Method(
    kind="fokker_planck",
    title="the Fokker-Planck solver",
    takes=frozenset({Feature.FRACTIONS, Feature.JUMP_NOISE, Feature.DIAGONAL_NOISE}),
    takes_with_given_noise=frozenset({Feature.CONTINUOUS_CHANGES}),
    most_variables=2,
)
