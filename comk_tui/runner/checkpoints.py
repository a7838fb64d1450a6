"""Tasks on disk, finished or not."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.cache import digest
from comk_tui.errors import OutageError
from comk_tui.results.folder import stamp
from comk_tui.results.storage import load_arrays, save_arrays
from comk_tui.tasks import Slice, Stage, key_prefix


def storage_error(path: Path, error: OSError) -> OutageError:
    return OutageError(f"cannot write in {path}: {error.strerror or error}")


class Checkpoints:
    """A file for each task of each stage. A seal over its place and content shows any damage."""

    def __init__(self, root: Path, others: Sequence[Path] = ()) -> None:
        """A task that another run has finished in one of `others` is copied, not computed."""
        self.root, self._others = root, others
        self._used: set[str] = set()

    def key(self, stage: Stage) -> str:
        return stage.key

    def _path(self, key: str, index: int) -> Path:
        return self.root / f"{key}-{index}.npz"

    def save(self, key: str, index: int, piece: Slice) -> None:
        arrays = piece.arrays | {"_progress": np.array([piece.finished, piece.fraction])}
        try:
            self.root.mkdir(exist_ok=True)
            save_arrays(self._path(key, index), arrays | {"_seal": _seal(key, index, arrays)})
        except OSError as error:
            raise storage_error(self.root, error) from None

    def load(self, key: str, index: int) -> Slice | None:
        """Raises ValueError for a file that is there but cannot be used."""
        self._used.add(key)
        path = self._path(key, index)
        try:
            arrays = load_arrays(path)
        except FileNotFoundError:
            return self._borrow(key, index)
        except OSError as error:
            raise ValueError(f"{path.name} cannot be read") from error
        if str(arrays.pop("_seal", "")) != str(_seal(key, index, arrays)):
            raise ValueError(f"{path.name} is damaged")
        finished, fraction = arrays.pop("_progress")
        return Slice(arrays, bool(finished), float(fraction))

    def last_saved_by_other_code(self) -> bool:
        """Whether the newest work here is of no use, because the code has changed since."""
        prefix = key_prefix()
        files = [(stamp(path), path.name.startswith(prefix)) for path in self._files()]
        if not files:
            return False
        _, ours = max(files)
        return not ours

    def remove_unused(self) -> None:
        """Once a run has finished, delete the files of the stages that it never asked for."""
        for path in self._files():
            if path.stem.rpartition("-")[0] not in self._used:
                with contextlib.suppress(OSError):  # they take up room, and do no other harm
                    path.unlink()

    def _files(self) -> list[Path]:
        return list(self.root.glob("*-[0-9]*.npz"))

    def _borrow(self, key: str, index: int) -> Slice | None:
        for other in self._others:
            with contextlib.suppress(ValueError):
                if (piece := Checkpoints(other).load(key, index)) and piece.finished:
                    self.save(key, index, piece)
                    return piece
        return None


def _seal(key: str, index: int, arrays: Arrays) -> np.ndarray:
    parts = [(f"{name}{a.dtype}{a.shape}", a.tobytes()) for name, a in sorted(arrays.items())]
    return np.array(digest(key, str(index), *(part for pair in parts for part in pair)))
