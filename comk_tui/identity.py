"""Which code this is. Work that other code has done is never mixed with this code's."""

import contextlib
import functools
import secrets
from importlib import metadata, util
from pathlib import Path

from comk_tui.cache import digest

NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
_FRONT_ENDS = ("api", "cli", "paper", "plots", "tui")  # no task runs any of their code


class Code:
    """A package's source and the numerical libraries, as they are when this object is made."""

    def __init__(self, package: Path) -> None:
        self._package = package
        libraries = [util.find_spec(name) for name in NUMERICAL_LIBRARIES]
        self._watched = self._sources() + [Path(s.origin) for s in libraries if s and s.origin]
        self._stamps = self._read_stamps()
        self._first = self._identity = self._read_digest()

    def identity(self) -> str:
        """A digest of the code; or, once that has changed on disk, a name for this process alone.

        Modules are imported as they are needed, so after a change a process may hold some of the
        old and some of the new. Neither version may then take its work.
        """
        if self._identity == self._first and (stamps := self._read_stamps()) != self._stamps:
            if self._has_changed():
                self._identity = digest(self._first, secrets.token_bytes())
            self._stamps = stamps
        return self._identity

    def _has_changed(self) -> bool:
        with contextlib.suppress(OSError, metadata.PackageNotFoundError):  # as during an upgrade
            return self._read_digest() != self._first
        return True

    def _sources(self) -> list[Path]:
        parts = [part for part in sorted(self._package.iterdir()) if part.name not in _FRONT_ENDS]
        files = [file for part in parts for file in sorted(part.rglob("*.py")) or [part]]
        return [file for file in files if file.suffix == ".py" and file.stem.isidentifier()]

    def _read_digest(self) -> str:
        return digest(
            *(file.read_bytes() for file in self._sources()),
            *map(metadata.version, NUMERICAL_LIBRARIES),
        )

    def _read_stamps(self) -> list[tuple[int, int]]:
        """Sizes and times of change, which are much quicker to read than the files."""
        with contextlib.suppress(OSError):
            return [(stat.st_size, stat.st_ctime_ns) for stat in map(Path.stat, self._watched)]
        return []


@functools.cache
def running_code() -> Code:
    """The code of this process. Whatever will run tasks calls this as soon as it is imported."""
    return Code(Path(__file__).parent)


def code_identity() -> str:
    """A digest of all that a task's result can depend on, besides its own data.

    The version number will not do, since it stays the same while a checkout changes.
    """
    return running_code().identity()
