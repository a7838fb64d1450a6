"""Exact simulation and slow-manifold reduction of stochastic gene circuits.

The names in `__all__` are the Python API, which docs/python.md describes. All else is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from comk_tui.api import Equations, Model, Run, build_model, load_model, open_run, run
    from comk_tui.errors import ComkError, InputError, RunError

__version__ = "0.1.0"
__all__ = [
    "ComkError",
    "Equations",
    "InputError",
    "Model",
    "Run",
    "RunError",
    "__version__",
    "build_model",
    "load_model",
    "open_run",
    "run",
]


def __getattr__(name: str) -> Any:
    """Loads the API on first use, so that importing the package, as every command does, is free."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "errors" if name.endswith("Error") else "api"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
