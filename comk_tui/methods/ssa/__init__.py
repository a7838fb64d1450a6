"""Exact simulation of the chemical master equation, by the direct method or by rejection."""

from comk_tui.dynamics.features import Feature
from comk_tui.methods.declaration import Method

ALGORITHMS = ("lanes", "scalar", "rejection")
METHOD = Method(
    kind="ssa",
    title="exact simulation",
    takes=frozenset(
        {
            Feature.TIMED_EVENTS,
            Feature.STATE_EVENTS,
            Feature.SWITCHED_RATES,
            Feature.TIMED_RULES,
            Feature.JUMP_NOISE,
        }
    ),
)
