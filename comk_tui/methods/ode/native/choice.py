"""Whether the solver runs as machine code or in Python. Both give the same bits.

Compiling it takes much longer than a small run does in Python. So until it is in the cache, a
process solves in Python, and compiles only when that has taken it a few seconds in all.
"""

import threading
import time

import numpy as np

from comk_tui.methods.ode.core import course as core
from comk_tui.methods.ode.core.course import Course
from comk_tui.methods.ode.native.library import CompiledSolver, cached_solver, compile_solver
from comk_tui.process import overhead

_PATIENCE = 2.0  # seconds


class _Choice:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._compiled: CompiledSolver | None = None
        self._spent = 0.0  # in Python

    def __call__(self, course: Course, moves: int) -> int:
        """As `core.advance`."""
        if compiled := self._compiled or self._load():
            return compiled(course, moves)
        began = time.thread_time()
        with np.errstate(all="ignore"):
            outcome = core.advance(course, moves)
        self._spent += time.thread_time() - began
        return outcome

    def _load(self) -> CompiledSolver | None:
        with self._lock, overhead():
            self._compiled = self._compiled or cached_solver()
            if self._compiled is None and self._spent > _PATIENCE:
                self._compiled = compile_solver()
            return self._compiled


advance = _Choice()
