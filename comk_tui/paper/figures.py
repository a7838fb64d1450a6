"""The shipped experiment behind each figure, and how `--quick` shrinks it."""

from typing import Any

FIGURES = {
    2: "fig02_exact_paths",
    3: "fig03_three_variables",
    4: "fig04_spectrum",
    5: "fig05_manifolds",
    6: "fig06_durations",
    7: "fig07_near_rest",
    8: "fig08_langevin_paths",
    9: "fig09_densities",
    10: "fig10_fluctuations",
    11: "fit_sigma",
}

PRINTED_SIGMA = (0.008, 0.005)  # for K and S, in figures 8, 9 and 11

_REFERENCE = {"cells": 96, "time.end": "600 h", "grid.cells_per_bin": 2}  # one for both figures
QUICK: dict[int, dict[str, Any]] = {
    4: {"cells": 16},
    7: {"cells": 16},
    9: _REFERENCE,
    10: {"cells": 1000},
    11: _REFERENCE,
}
