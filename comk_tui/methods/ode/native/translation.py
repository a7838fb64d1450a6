"""Translating the solver into an object file, by numba.

This runs as a process of its own, and writes the file to its standard output. So numba's settings
are ours to choose, and the process that solves never imports it.
"""

import functools
import importlib
import inspect
import pkgutil
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.extending import models, overload, register_jitable, register_model

from comk_tui.methods.ode import core
from comk_tui.methods.ode.core import libm
from comk_tui.methods.ode.core.course import Course, advance
from comk_tui.methods.ode.native.layout import is_block, size_of, slots
from comk_tui.methods.ode.native.library import ENTRY, SOURCES, target_machine
from comk_tui.model.evaluation import positive_root

_OPTIONS = {"error_model": "numpy", "_nrt": False}  # no checks on division, no reference counts
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}
_C_LIBRARY = {name for name, _ in libm.FUNCTIONS.values()} | {"memcpy", "memmove", "memset"}


class _Block(numba.types.Record):  # type: ignore[misc]
    """A record, passed by its address, that may hold arrays, for which numpy has no dtype."""

    @property
    def dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, self.size))


register_model(_Block)(models.RecordModel)


def object_file() -> bytes:
    """Machine code for `advance`, which needs nothing but the C library."""
    _declare_functions()
    entry = numba.cfunc(numba.int64(_numba_type(Course), numba.int64), **_OPTIONS)(advance)
    module, machine = llvm.parse_assembly(entry.inspect_llvm()), target_machine()
    # numba's wrapper would need Python, to report an exception. What it wraps returns a status.
    module.get_function(entry.native_name.removeprefix("cfunc.")).name = ENTRY
    for value in [*module.functions, *module.global_variables]:
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    # A symbol that cannot be found would abort the process that loads this.
    needed = {v.name for v in [*module.functions, *module.global_variables] if v.is_declaration}
    if foreign := {name for name in needed - _C_LIBRARY if not name.startswith("llvm.")}:
        raise RuntimeError(f"the solver needs {', '.join(sorted(foreign))}")
    return machine.emit_object(module)


def _declare_functions() -> None:
    for function, (name, arguments) in libm.FUNCTIONS.items():
        _declare_foreign(function, name, arguments)
    jitable = register_jitable(no_cfunc_wrapper=True, **_OPTIONS)
    jitable(positive_root)
    for found in pkgutil.iter_modules(core.__path__, f"{core.__name__}."):
        module = importlib.import_module(found.name)
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == found.name and module is not libm:
                jitable(function)


def _declare_foreign(function: Callable[..., float], name: str, arguments: int) -> None:
    foreign = numba.types.ExternalFunction(name, numba.float64(*[numba.float64] * arguments))

    def call(*args: float) -> float:
        return foreign(*args)

    overload(function, jit_options=_OPTIONS, strict=False)(lambda *args: call)


@functools.cache
def _numba_type(kind: Any) -> Any:
    if is_block(kind):
        members = [(s.name, {"type": _numba_type(s.type), "offset": s.offset}) for s in slots(kind)]
        return _Block(members, size_of(kind), aligned=True)
    if kind in _SCALARS:
        return _SCALARS[kind]
    element, dimensions = kind.__metadata__
    return numba.types.Array(numba.from_dtype(element), dimensions, "C")


if __name__ == "__main__":
    if sys.argv[1] != SOURCES:  # the code would not fit the other process's dataclasses
        sys.exit("comk has changed since it was started; start it again")
    sys.stdout.buffer.write(object_file())
