"""Keeping a number of batch jobs going. Dask submits them, but never replaces one that ends."""

import contextlib
import itertools
import shlex
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from comk_tui.errors import OutageError, shorten
from comk_tui.runner.cluster import batch
from comk_tui.runner.cluster.roster import Worker
from comk_tui.runner.cluster.script import start_scheduler
from comk_tui.runner.cluster.table import ClusterTable

_SUBMIT_SECONDS = 120
_ASK_SECONDS = 1.0, 30.0  # between questions to the batch system: after a change, and at most
_RETRY_SECONDS = 30.0  # after the batch system has refused a replacement
_CONNECT_SECONDS = 600.0  # for a running job's worker to appear
_RESTART_SECONDS = 30.0  # for a lost worker to come back within its job
_TRIES = 3
_AT_ONCE = 20  # submissions, before the workers are looked at again


@dataclass
class _Submission:
    name: str  # of its worker
    id: str
    submitted: float  # by the wall clock, to compare with its files
    listing: batch.Listing | None = None
    absences: int = 0  # lists in a row that did not have it
    served: bool = False  # whether its worker has ever passed the checks
    alone_since: float | None = None  # from when it has been running without a worker


@dataclass(eq=False)
class _Place:
    """One of the jobs that were asked for, which a series of real jobs fills."""

    job: _Submission | None = None
    failures: int = 0  # in a row
    due: float = 0.0


class Jobs:
    """A scheduler in this process, and the batch jobs whose workers join it."""

    def __init__(self, table: ClusterTable, name: str, notice: Callable[[str], None]) -> None:
        self.cluster = start_scheduler(table, name)
        self._system, self._notice = table.type, notice
        self._places = [_Place() for _ in range(table.jobs)]
        self._logs = batch.Logs(self.cluster.job_header)
        self._numbers = itertools.count(1)
        self._submitting, self._closed = threading.Lock(), False
        self._served = False  # whether any job has given a worker
        self._given_up = 0
        self._asked = self._changed = time.monotonic()
        self._silence = ""  # why the batch system did not answer, when last asked
        self._answered = False  # whether it ever has

    @property
    def out_of_sight(self) -> bool:
        """Whether the queue cannot be read here, so that a failed job looks like a queued one."""
        return bool(self._silence) and not self._answered

    @property
    def _jobs(self) -> list[_Submission]:
        return [place.job for place in self._places if place.job]

    def tend(self, workers: Sequence[Worker]) -> None:
        """Submit the jobs that are missing. Raises OutageError when no worker can come any more."""
        by_name = {worker.name: worker for worker in workers}
        if any(job.name not in by_name for job in self._jobs):
            self._ask()
        for place in list(self._places):
            if place.job:
                self._review(place, place.job, by_name.get(place.job.name))
        vacant = [p for p in self._places if not p.job and time.monotonic() >= p.due]
        for place in vacant[:_AT_ONCE]:
            self._submit(place)

    def describe(self) -> str:
        """The state of the jobs, for a run that has no worker."""
        if self._silence:
            return f"the state of the jobs is unknown ({self._silence})"
        parts = []
        for state, words in (("queued", "queued"), ("running", "running but not yet connected")):
            listings = {
                j.id: j.listing for j in self._jobs if j.listing and j.listing.state == state
            }
            if listings:
                subject = "job {} is" if len(listings) == 1 else "jobs {} are"
                reasons = ", ".join(sorted({item.reason for item in listings.values()} - {""}))
                part = f"{subject.format(shorten(', '.join(listings)))} {words}"
                parts.append(f"{part} ({reasons})" if reasons else part)
        return "; ".join(parts) or "the jobs are being submitted"

    def _ask(self) -> None:
        """Read the queue: often after a change, and rarely in a long wait, since it is shared."""
        shortest, longest = _ASK_SECONDS
        now = time.monotonic()
        if now < self._asked + min(max((now - self._changed) / 4, shortest), longest):
            return
        self._asked = now
        try:
            listings = batch.list_jobs(self._system, [job.id for job in self._jobs])
        except OutageError as error:
            self._silence = str(error)
            return
        self._silence, self._answered = "", True
        for job in self._jobs:
            listing = listings.get(job.id)
            if listing != job.listing:
                self._changed = now
            job.listing, job.absences = listing, 0 if listing else job.absences + 1

    def _review(self, place: _Place, job: _Submission, worker: Worker | None) -> None:
        now = time.monotonic()
        if worker and worker.fault:
            self._fail(place, f"the worker of job {job.id} {worker.fault}")
            return
        if worker:
            job.served = self._served = True
            job.absences, job.alone_since, place.failures = 0, None, 0
            return
        state = job.listing.state if job.listing else None
        if state == "queued" and not job.served:
            job.alone_since = None
        elif job.alone_since is None and (job.served or state == "running"):
            job.alone_since = self._changed = now
        alone = 0.0 if job.alone_since is None else now - job.alone_since
        ended = job.absences >= 2  # a new job may miss one list
        if job.served:
            if ended or alone > _RESTART_SECONDS:
                self._notice(f"job {job.id} has ended ({self._last_words(job)}); replacing it")
                self._vacate(place)
        elif job.listing and state == "stuck":
            self._fail(place, f"job {job.id} cannot start ({job.listing.reason})")
        elif ended or alone > _CONNECT_SECONDS:
            what = "ended" if ended else f"ran for {alone:.0f} s"
            self._fail(
                place,
                f"job {job.id} {what} without its worker connecting ({self._last_words(job)}); "
                "check that cluster.python has comk and Dask on the nodes, and that they can "
                f"reach {self.cluster.scheduler_address} (cluster.interface or cluster.host)",
            )

    def _last_words(self, job: _Submission) -> str:
        return self._logs.last_words(job.id, job.submitted)

    def _fail(self, place: _Place, cause: str) -> None:
        """Where other jobs have served, a node may be at fault, so try again. Otherwise don't."""
        self._vacate(place)
        place.failures += 1
        if self._served and place.failures < _TRIES:
            self._notice(f"{cause}; trying again")
            return
        self._places.remove(place)
        self._given_up += 1
        if not self._places or (not self._served and self._given_up >= _TRIES):
            raise OutageError(cause)
        self._notice(f"{cause}; going on with one job fewer")

    def _vacate(self, place: _Place) -> None:
        if place.job:
            self._cancel(place.job)
        place.job = None

    def _submit(self, place: _Place) -> None:
        cluster, name = self.cluster, f"comk-{next(self._numbers)}"
        address = cluster.scheduler.contact_address or cluster.scheduler.address
        script: Any = cluster.job_cls(address, name=name, **cluster.new_spec["options"])
        self._logs.make_folders()
        try:
            with self._submitting:
                if not self._closed:
                    submitted = time.time()
                    cluster.sync(script.start, callback_timeout=_SUBMIT_SECONDS)
                    place.job = _Submission(name, script.job_id, submitted)
        except (OSError, RuntimeError, ValueError) as error:
            said = " ".join(str(error).rpartition("stderr:")[2].split())
            cause = f"{script.submit_command} did not take the job ({shorten(said, 300)})"
            if not self._served and not self._jobs:
                raise OutageError(cause) from None
            place.due = time.monotonic() + _RETRY_SECONDS
            self._fail(place, cause)
        self._changed = time.monotonic()

    def _cancel(self, job: _Submission) -> None:
        with contextlib.suppress(OutageError):  # it may be gone already
            batch.ask([*shlex.split(self.cluster.job_cls.cancel_command), job.id])

    def cancel_all(self) -> None:
        self._closed = True
        with self._submitting, ThreadPoolExecutor(8) as pool:
            pool.map(self._cancel, self._jobs)
