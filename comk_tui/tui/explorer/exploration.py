"""The model in the explorer, and what the user has chosen to see of it."""

from collections import deque
from collections.abc import Callable

from comk_tui.dynamics.conservation import format_sum
from comk_tui.errors import ComkError, RunError
from comk_tui.model import library
from comk_tui.reduction.levels import levels_of
from comk_tui.runner.reference.parameters import parameter_roles
from comk_tui.tui.explorer.portrait import Portrait, portrait

_HIGHEST_ORDER = 3


class Exploration:
    """Making one reads the model, so that belongs in a worker thread."""

    def __init__(self, reference: str) -> None:
        self.model = model = library.load_model(reference)
        self.levels = deque(levels_of(model, _HIGHEST_ORDER))  # the first is the current one
        if model.reduction and len(model.reduction.keep) >= 2 and not model.events:
            self.levels.rotate(1)  # the most reduced level has the truest plane
        self.end: float | None = None  # until the first portrait has chosen it
        self.axes: list[str] = []  # until the user chooses them
        self._roles = parameter_roles(model)

    def about(self, parameter: str) -> str:
        meaning, unit = self._roles[parameter]
        own = f"{self.model.parameters[parameter]:.6g} {unit}".strip()
        return f"{meaning}.\nThe model has {own}."

    def quantities(self) -> dict[str, str]:
        """What can be an axis, with a line on each."""
        return {
            name: "A species" if name in self.model.species else format_sum(weights)
            for name, weights in self.model.combinations.items()
        }

    def computation(self, parameters: dict[str, float]) -> Callable[[], Portrait]:
        """The work for a thread, which later choices do not affect."""
        wanted = self.model, self.levels[0], parameters, self.end, self.axes

        def compute() -> Portrait:
            try:
                return portrait(*wanted)
            except ComkError:
                raise
            except Exception as error:  # an odd model must not end the whole interface
                raise RunError(f"The model cannot be followed: {error!r}") from None

        return compute
