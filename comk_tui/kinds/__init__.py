"""The kinds of experiment. Each module here is one, and is found by its name.

A kind has a class `Settings`, for its keys, and a class `Plan`. Making a plan derives and checks
all that it can, so that bad input is refused before a run folder exists. `Plan.run` has the
methods do the work, and reports it: values, tables, plots with captions, and an answer in words.
"""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, Protocol, cast

from comk_tui.errors import InputError, unknown
from comk_tui.results.result import Result
from comk_tui.settings import Experiment, Settings
from comk_tui.tasks import Context


class Runnable(Protocol):
    """A kind's `Plan`."""

    def result_names(self) -> list[str]:
        """Every dotted key that the run may give, with `*` for a place in a list."""

    def run(self, context: Context) -> Result:
        """Do the work through `context`, and report it."""


class Kind(Protocol):
    """A module of this package."""

    Settings: type[Settings]
    Plan: Callable[[Experiment[Any]], Runnable]


def kind_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def load_kind(name: str) -> Kind:
    """The module of a kind, which is imported only now."""
    if name not in kind_names():
        raise InputError(unknown("kind", name, kind_names()), "kind")
    return cast(Kind, importlib.import_module(f"{__name__}.{name}"))
