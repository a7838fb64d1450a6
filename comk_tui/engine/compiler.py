"""Compiling kernels, once for each machine, through numba's cache."""

import contextlib
import functools
import importlib.util
import sys
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock
import llvmlite.binding
import numba

from comk_tui.cache import digest, make_cache_folder
from comk_tui.files import write_whole
from comk_tui.model import evaluation
from comk_tui.process import compiling, overhead

OPTIONS = {"error_model": "numpy", "_nrt": False}  # no checks on division, no reference counts
_POINTER = numba.types.CPointer(numba.float64)
STEP_SIGNATURE = numba.uint64(
    _POINTER, _POINTER, numba.int64, numba.uint64, numba.types.CPointer(numba.int64)
)
_PATIENCE = 600  # seconds to wait for another process's compilation, before doing our own

_lock = threading.RLock()
_steps: dict[str, Any] = {}
_routines: dict[Callable[..., Any], Any] = {}


def compile_step(source: str) -> Any:
    """The function `step` of generated source, as a C callback."""
    with _lock, overhead():
        if source not in _steps:
            name = f"comk_kernel_{digest(source)}"

            def build(folder: Path | None) -> Any:
                step = _load_module(name, source, folder).step
                return numba.cfunc(STEP_SIGNATURE, cache=folder is not None, **OPTIONS)(step)

            _steps[source] = _cached(name, build)
        return _steps[source]


def compile_routine(function: Callable[..., Any], example: tuple[Any, ...]) -> Any:
    """A function of this package, compiled for arguments like these. It releases the GIL."""
    with _lock, overhead():
        if function not in _routines:
            signature = tuple(numba.typeof(argument) for argument in example)

            def build(folder: Path | None) -> Any:
                cache = folder is not None
                return numba.njit(signature, cache=cache, nogil=True, **OPTIONS)(function)

            _routines[function] = _cached(function.__name__, build)
        return _routines[function]


def _cached(name: str, build: Callable[[Path | None], Any]) -> Any:
    folder = make_cache_folder("kernels", _environment(), name)
    if folder is not None:
        # Whatever is wrong with the cache (read-only, full, damaged), we can do without it. An
        # error in the kernel itself comes again below.
        with (
            contextlib.suppress(Exception),
            contextlib.nullcontext() if any(folder.rglob("*.nbc")) else compiling(),
            _alone_in(folder),
            _numba_cache_in(folder),
        ):
            try:
                return build(folder)
            except Exception:
                for damaged in [*folder.rglob("*.nb[ic]")]:
                    damaged.unlink()
                with compiling():
                    return build(folder)
    with compiling():
        return build(None)


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Without flock, go on unlocked: filelock's marker file would outlive a killed process."""
    lock = filelock.FileLock(folder / "lock", timeout=_PATIENCE, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise
    except OSError:
        pass
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def _numba_cache_in(folder: Path) -> Iterator[None]:
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


@functools.cache
def _environment() -> str:
    """All that machine code depends on. numba's own check misses changes in imported functions."""
    sources = [*sorted(Path(__file__).parent.rglob("*.py")), Path(evaluation.__file__)]
    return digest(
        *(path.read_bytes() for path in sources),
        sys.version,
        numba.__version__,
        llvmlite.binding.get_process_triple(),
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES or numba.core.codegen.get_host_cpu_features(),
    )


def _load_module(name: str, source: str, folder: Path | None) -> types.ModuleType:
    filename = "<generated>"
    if folder is not None:
        path = folder / f"{name}.py"
        if not path.exists() or path.read_bytes() != source.encode():
            write_whole(path, source)
        filename = str(path)
    module = types.ModuleType(name)
    module.__spec__ = importlib.util.spec_from_loader(name, loader=None)
    sys.modules[name] = module  # numba imports it by name when it reads its cache
    exec(compile(source, filename, "exec"), module.__dict__)
    return module
