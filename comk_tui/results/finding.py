"""Finding run folders: those under a root such as ./runs, and those that it has pointers to."""

import os
from pathlib import Path

from comk_tui.errors import InputError
from comk_tui.results import elsewhere

_DEPTH = 2  # of a run under the root: `comk reproduce` makes a folder of runs


def is_run(path: Path) -> bool:
    try:
        return (path / "experiment.toml").is_file() and any(
            (path / name).exists() for name in ("tasks", "summary.json", "progress.json")
        )
    except OSError:
        return False


def runs_under(path: Path, depth: int = _DEPTH) -> list[Path]:
    if is_run(path):
        return [path]
    return [run for sub in path.glob("*/") for run in runs_under(sub, depth - 1)] if depth else []


def is_under(root: Path, run: Path) -> bool:
    """Whether `runs_under` is sure to find this run."""
    path = Path(os.path.normpath(run))
    return root in [path, *path.parents[:_DEPTH]] and not is_run(path.parent)


def runs_known_to(root: Path) -> list[Path]:
    """Those under it and those elsewhere, each once, though it may go by several paths."""
    outside = [pointer.path for pointer in elsewhere.pointers(root) if is_run(pointer.path)]
    if not outside:
        return runs_under(root)
    return list({os.path.realpath(path): path for path in [*outside, *runs_under(root)]}.values())


def refuse_if_last_is_gone(root: Path, newest: Path | None, created: float) -> None:
    """Taking the newest that is left would quietly give other results than the user means."""
    later = [pointer for pointer in elsewhere.pointers(root) if pointer.created > created]
    if gone := [pointer for pointer in later if not is_run(pointer.path)]:
        path = max(gone, key=lambda pointer: pointer.created).path
        example = f", such as {newest}" if newest else ""
        raise InputError(f"the last run, {path}, has been moved or deleted; name a run{example}")
