"""Where the runs went that were started in this folder with --out, so that `last` finds them.

Each has a small file of its own, so runs that start at once need no lock. The files are kept in
./runs, where other users and hosts see them. If that is missing or read-only they are in the
user's cache, since a run with --out must leave nothing new in the working folder.
"""

import contextlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

from comk_tui.cache import digest, make_cache_folder
from comk_tui.files import write_whole


@dataclass(frozen=True)
class Pointer:
    path: Path  # as it was given, so that a relative one moves with the working folder
    created: float


def remember(root: Path, pointer: Pointer) -> None:
    content = json.dumps({"path": str(pointer.path), "created": pointer.created})
    for place in _places(root):
        with contextlib.suppress(OSError):
            place.mkdir(exist_ok=True)
            write_whole(place / f"{_name(pointer.path)}.json", content)
            return


def forget(root: Path, path: Path) -> None:
    for place in _places(root):
        with contextlib.suppress(OSError):
            (place / f"{_name(path)}.json").unlink()


def pointers(root: Path) -> list[Pointer]:
    """Also to runs that have since been moved or deleted."""
    found = []
    for file in (file for place in _places(root) for file in place.glob("*.json")):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads(file.read_bytes())
            found.append(Pointer(Path(content["path"]), float(content["created"])))
    return found


def _places(root: Path) -> list[Path]:
    places = [root / ".elsewhere"]
    with contextlib.suppress(OSError):  # the working folder may be gone
        if cache := make_cache_folder("runs"):
            places.append(cache / digest(os.fsencode(root.absolute())))
    return places


def _name(path: Path) -> str:
    return digest(os.fsencode(path))
