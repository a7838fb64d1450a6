"""Carrying out a job in its run folder. A first run and a resumed one are the same thing."""

import contextlib
import functools
import platform
import socket
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from comk_tui import __version__
from comk_tui.errors import ComkError, OutageError, require_extra
from comk_tui.identity import running_code
from comk_tui.results.folder import RunFolder, now
from comk_tui.results.progress import Progress
from comk_tui.results.result import Result
from comk_tui.runner.checkpoints import Checkpoints, storage_error
from comk_tui.runner.cluster import Cluster
from comk_tui.runner.context import TaskContext
from comk_tui.runner.expect import judge
from comk_tui.runner.job import Job
from comk_tui.runner.ownership import Ownership
from comk_tui.runner.progress import Observer, Stop, Stopped
from comk_tui.runner.scheduler import Scheduler, TaskStore
from comk_tui.runner.sweep import Sweep
from comk_tui.runner.workers import Threads, Workers

_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "sympy")
OUT_OF_MEMORY = "out of memory; use fewer workers or samples"

# Now, while the files on disk are those that were imported: a notebook may run much later.
running_code()


@dataclass(frozen=True)
class Placement:
    """Where to compute. Either of these overrides a [cluster] table."""

    workers: int | None = None
    scheduler: str | None = None

    def check(self, job: Job) -> None:
        if self.scheduler:
            require_extra("distributed", "cluster")
        elif job.cluster and not self.workers:
            require_extra("dask_jobqueue", "cluster")

    def open(self, job: Job, stop: Stop, observer: Observer) -> Workers:
        where = self.scheduler or (None if self.workers else job.cluster)
        return Cluster(where, job.name, stop, observer.notice) if where else Threads(self.workers)


@dataclass(frozen=True)
class Outcome:
    folder: RunFolder
    status: str  # done, failed or interrupted
    result: Result | None = None
    message: str = ""
    signal: int | None = None

    @property
    def exit_code(self) -> int:
        if self.signal:
            return 128 + self.signal
        if self.result is None or self.result.failure:
            return 1
        return 0 if all(verdict.passed for verdict in self.result.verdicts) else 3


def execute(
    job: Job,
    ownership: Ownership,
    placement: Placement,
    stop: Stop,
    observer: Observer,
    companions: Sequence[RunFolder] = (),
) -> Outcome:
    """Run to the end, or until stopped, and release the ownership.

    A stage that one of the `companions` has computed is taken from there.
    """
    folder = ownership.folder
    folder.log(f"started on {socket.gethostname()} with comk {__version__}")
    for note in job.notes:
        folder.log(f"note: {note}")
    checkpoints = Checkpoints(folder.tasks, [run.tasks for run in companions if run != folder])
    try:
        result = _compute_and_save(
            job, ownership, placement, stop, _Logger(ownership, observer), checkpoints
        )
        outcome = Outcome(folder, "done", result)
    except Stopped:
        outcome = Outcome(folder, "interrupted", message=stop.reason, signal=stop.signal)
    except ComkError as error:
        status = "interrupted" if isinstance(error, OutageError) else "failed"
        outcome = Outcome(folder, status, message=str(error))
    except MemoryError:
        outcome = Outcome(folder, "failed", message=OUT_OF_MEMORY)
    except Exception as error:
        folder.log(traceback.format_exc())
        message = f"comk has a bug ({error!r}); please report it, with {folder.log_file}"
        outcome = Outcome(folder, "failed", message=message)
    folder.log(f"{outcome.status} {outcome.message}".strip())
    ownership.release(outcome.status, outcome.message)
    return outcome


def _compute_and_save(
    job: Job,
    ownership: Ownership,
    placement: Placement,
    stop: Stop,
    observer: Observer,
    checkpoints: Checkpoints,
) -> Result:
    stop.check()
    _report_other_code(checkpoints, observer.notice)
    preview_file = ownership.folder.preview_file
    result, facts = compute(job, placement, stop, observer, checkpoints, preview_file)
    if ownership.superseded:
        raise OutageError("another process has taken this run over")
    try:
        _remove_old_result(ownership.folder)
        ownership.folder.save(result, facts)
    except OSError as error:
        raise storage_error(ownership.folder.path, error) from None
    checkpoints.remove_unused()
    return result


def compute(
    job: Job,
    placement: Placement,
    stop: Stop,
    observer: Observer,
    store: TaskStore,
    preview_file: Path | None = None,
) -> tuple[Result, dict[str, Any]]:
    """The job's result, and the facts about the run that its summary has."""
    began = time.monotonic()
    with contextlib.closing(placement.open(job, stop, observer)) as workers:
        context = TaskContext(Scheduler(workers, store, stop, observer), preview_file)
        for warning in job.warnings:
            context.warn(warning)
        capacity = workers.capacity
        result = _run_and_judge(job, context)
    result.warnings = context.warnings
    return result, _facts(job, capacity, time.monotonic() - began)


def _run_and_judge(job: Job, context: TaskContext) -> Result:
    if isinstance(job.plan, Sweep):
        return job.plan.run(context, job.expectations)
    result = job.plan.run(context)
    result.verdicts = [judge(result, key, wanted) for key, wanted in job.expectations.items()]
    return result


def _report_other_code(checkpoints: Checkpoints, notice: Callable[[str], None]) -> None:
    if checkpoints.last_saved_by_other_code():
        notice(
            "this run's work was saved by another version of comk or of its numerical libraries, "
            "so it is done again; to use the saved work, stop now and resume with that version"
        )


def _remove_old_result(folder: RunFolder) -> None:
    """Clear what is left of a damaged result, which other code may have computed.

    The summary goes first, so that a run killed while it saves is unfinished, and never a mixture.
    """
    for path in [folder.path / "summary.json", *folder.path.glob("tables/*.npz")]:
        path.unlink(missing_ok=True)


def _facts(job: Job, workers: int, seconds: float) -> dict[str, Any]:
    settings = job.experiment.settings
    return {
        "status": "done",
        "kind": settings.kind,
        "model": job.experiment.model.name,
        "description": settings.description,
        "seed": settings.seed,
        "notes": job.notes,
        "finished": now(),
        "seconds": round(seconds, 3),
        "versions": dict(_versions()),
        "machine": describe_machine() | {"workers": workers},
    }


@functools.cache
def _versions() -> dict[str, str]:
    ours = {"comk": __version__, "python": platform.python_version()}
    return ours | {package: metadata.version(package) for package in _PACKAGES}


@functools.cache
def describe_machine() -> dict[str, Any]:
    cpu = platform.machine()
    with contextlib.suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        cpu = next(line for line in lines if line.startswith("model name")).split(":")[1].strip()
    return {"host": socket.gethostname(), "system": platform.system(), "cpu": cpu}


class _Logger:
    """Passes on what happens, and puts it in the run folder too."""

    def __init__(self, ownership: Ownership, observer: Observer) -> None:
        self._ownership, self._observer = ownership, observer

    def progress(self, progress: Progress) -> None:
        self._ownership.record(progress)
        if progress.finished:
            self._ownership.folder.log(f"{progress.title}: finished in {progress.seconds:.2f} s")
        self._observer.progress(progress)

    def warning(self, message: str) -> None:
        self._ownership.folder.log(f"warning: {message}")
        self._observer.warning(message)

    def notice(self, message: str) -> None:
        self._ownership.folder.log(message)
        self._observer.notice(message)
