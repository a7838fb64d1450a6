"""The Python API: thin, stable wrappers around the internals. Import these from `comk_tui`."""

from comk_tui.api.equations import Equations
from comk_tui.api.models import Model, build_model, load_model
from comk_tui.api.running import run
from comk_tui.api.runs import Run, open_run

__all__ = ["Equations", "Model", "Run", "build_model", "load_model", "open_run", "run"]
