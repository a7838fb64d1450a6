"""Bounds on input, far above real use, so that a slip is refused before it takes the memory.

docs/limits.md lists them for users, and a test holds the two together.
"""

FILE_BYTES = 10_000_000
EXPRESSION_CHARACTERS = 20_000
EXPRESSION_DEPTH = 80
STOICHIOMETRY = 100_000
MASS_ACTION_ORDER = 100
MANIFOLD_ORDER = 10
ELIMINATION_STEPS = 1_000_000
CELLS = 10_000_000
SAMPLES = 1_000_000
SAMPLED_VALUES = 20_000_000
BINS = 1_000_000
GRID_CELLS = 1_000_000
FIT_POINTS = 100_000
SWEEP_POINTS = 10_000
WORKERS = 1_024
