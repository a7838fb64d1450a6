"""Settings of the whole process, which the commands make and the library never does."""

import os

_BLAS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def limit_blas_threads() -> None:
    """Our own threads fill the cores. This must come before numpy is imported."""
    for name in _BLAS:
        os.environ.setdefault(name, "1")
