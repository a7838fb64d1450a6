"""The model that the user has chosen, which the model page and the explorer both follow."""

import contextlib
from pathlib import Path
from typing import ClassVar
from weakref import WeakKeyDictionary

from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.dom import DOMNode

from comk_tui.tui.base import app_of
from comk_tui.tui.widgets.choices import Pick

_chosen: WeakKeyDictionary[DOMNode, str] = WeakKeyDictionary()  # by application


def _models() -> dict[str, str]:
    from comk_tui.model.library import described_models  # too slow for the first screen

    return described_models()


def _modified(reference: str) -> int | None:
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        return Path(reference).expanduser().stat().st_mtime_ns
    return None


class ModelFollower(Vertical):
    """A page about the chosen model, which is at first the folder's own.

    It loads nothing until it is shown, and loads again if the choice or the file has changed.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m", "model", "Model", tooltip="Choose another model"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.reference: str | None = None
        self._modified: int | None = None

    def load(self, reference: str) -> None:
        """Begin to show this model."""
        raise NotImplementedError

    def on_show(self) -> None:
        def start_with(models: dict[str, str]) -> None:
            self._follow(_chosen.setdefault(self.app, next(iter(models))))

        if self.app in _chosen:
            self._follow(_chosen[self.app])
        else:
            app_of(self).in_background(_models, start_with)

    def _follow(self, reference: str) -> None:
        if (reference, _modified(reference)) != (self.reference, self._modified):
            self.reference, self._modified = reference, _modified(reference)
            self.load(reference)

    def action_model(self) -> None:
        def choose(reference: str) -> None:
            _chosen[self.app] = reference
            self._follow(reference)

        def ask(models: dict[str, str]) -> None:
            question = "Choose a model, or type the path of its file"
            app_of(self).push_once(Pick(question, models, self.reference or "", choose))

        app_of(self).in_background(_models, ask)
