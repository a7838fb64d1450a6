"""Running an experiment from Python."""

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Any

from comk_tui.api.models import Model, plain
from comk_tui.api.runs import Run
from comk_tui.errors import InputError, RunError
from comk_tui.results.folder import RunFolder
from comk_tui.results.progress import Progress
from comk_tui.runner.execution import Placement, execute
from comk_tui.runner.job import Job, load_job
from comk_tui.runner.library import find_experiment
from comk_tui.runner.memory import execute_in_memory
from comk_tui.runner.overrides import settings_by_key
from comk_tui.runner.ownership import Ownership
from comk_tui.runner.progress import Stop
from comk_tui.schema import fold_keywords


class _NoticesOnly:
    def progress(self, progress: Progress) -> None:
        pass

    def warning(self, message: str) -> None:
        pass  # they are issued at the end, from the caller's own line

    def notice(self, message: str) -> None:
        print(message, file=sys.stderr)


def run(
    experiment: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    save: bool = True,
    workers: int | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Run:
    """Run an experiment file or a shipped experiment, or one that is given by keywords alone.

    Keywords are the keys of an experiment file. With a file they change single keys, as `--set`
    does:

    >>> run("fit_sigma", cells=64, time={"end": "300 h"})
    >>> run(kind="ode", model="comk", time={"end": "30 h"})

    Like `comk run`, it makes a run folder, which `comk resume` can finish after an interruption.
    With `save=False` it writes nothing, and gives the same numbers; `Run.save` can still keep it.
    """
    if workers is not None and workers < 1:
        raise InputError("must be at least 1", "workers")
    if not isinstance(save, bool):
        raise InputError("must be True or False; name the folder with out=", "save")
    if out and not save:
        raise InputError("names a folder, but save=False makes none; leave one out", "out")
    own = model._inner if isinstance(model, Model) else None
    document = fold_keywords(plain(keys | {"model": own.name if own else model}))
    overrides = settings_by_key(document) if experiment else document
    job = load_job(find_experiment(os.fspath(experiment)) if experiment else None, overrides, own)
    placement, stop = Placement(workers), Stop()
    placement.check(job)
    with _stopping_on_interrupt(stop):
        if save:
            finished = Run(_run_in_folder(job, placement, stop, Path(out) if out else None))
        else:
            finished = Run(execute_in_memory(job, placement, stop, _NoticesOnly()))
    for warning in finished.warnings:
        warnings.warn(warning, stacklevel=2)
    return finished


def _run_in_folder(job: Job, placement: Placement, stop: Stop, out: Path | None) -> RunFolder:
    ownership = Ownership(RunFolder.create(job.name, job.files, out), stop)
    try:
        outcome = execute(job, ownership, placement, stop, _NoticesOnly())
    finally:
        ownership.release("interrupted")  # as by Ctrl-C; otherwise it is released already
    if outcome.status != "done":
        raise RunError(f"{outcome.folder.path}: {outcome.message}")
    return outcome.folder


@contextlib.contextmanager
def _stopping_on_interrupt(stop: Stop) -> Iterator[None]:
    """Ctrl-C reaches the main thread alone, and the points of a sweep are in others."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        stop.request(number, "interrupted")
        raise KeyboardInterrupt

    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield  # the program has its own way with signals
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
