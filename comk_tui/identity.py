"""Which code this is. Work that other code has done is never mixed with this code's."""

import functools
from importlib import metadata
from pathlib import Path

from comk_tui.cache import digest

NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
_FRONT_ENDS = ("api", "cli", "paper", "plots", "tui")  # no task runs any of their code


@functools.cache
def code_identity() -> str:
    """A digest of all that a task's result can depend on, besides its own data.

    The version number will not do, since it stays the same while a checkout changes.
    """
    package = Path(__file__).parent
    parts = [part for part in sorted(package.iterdir()) if part.name not in _FRONT_ENDS]
    sources = [file for part in parts for file in sorted(part.rglob("*.py")) or [part]]
    return digest(
        *(file.read_bytes() for file in sources if file.suffix == ".py"),
        *map(metadata.version, NUMERICAL_LIBRARIES),
    )
