"""The process's threads: how many BLAS may have, the time that each spends, and who compiles."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator

_BLAS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def limit_blas_threads() -> None:
    """Our own threads fill the cores. This must come before numpy is imported."""
    for name in _BLAS:
        os.environ.setdefault(name, "1")


_thread = threading.local()


def working_time() -> float:
    """This thread's processor time, less what it has spent in `overhead`."""
    return time.thread_time() - getattr(_thread, "overhead", 0.0)


@contextlib.contextmanager
def overhead() -> Iterator[None]:
    """Time spent inside, as on compiling, does not count as `working_time`."""
    before = working_time()
    try:
        yield
    finally:
        _thread.overhead = time.thread_time() - before


_compilations: set[object] = set()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """While any thread is inside, `is_compiling` says so."""
    _compilations.add(mark := object())
    try:
        yield
    finally:
        _compilations.remove(mark)


def is_compiling() -> bool:
    return bool(_compilations)
