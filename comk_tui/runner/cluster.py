"""Workers on a Dask cluster. Tasks and their states travel as data, so no files are shared."""

import contextlib
import logging
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Annotated, Any

from pydantic import Field

from comk_tui import __version__
from comk_tui.arrays import Arrays
from comk_tui.errors import ComkError, InputError, OutageError, require_extra, shorten
from comk_tui.runner.progress import Stop
from comk_tui.schema import Table, Whole, one_of, parsed_by
from comk_tui.tasks import Slice, Task, perform

_SLICE_SECONDS = 2.0  # long enough to hide the network
_CONNECT_SECONDS = 10


def _matching(pattern: str, example: str) -> Any:
    """These values go into a shell script, so they may hold nothing that a shell would act on."""

    def parse(value: Any) -> str:
        if not isinstance(value, str) or not re.fullmatch(pattern, value.strip(), re.ASCII):
            raise InputError(f"must look like {example!r}, not {shorten(repr(value))}")
        return value.strip()

    return parsed_by(parse)


_Word = Annotated[str, _matching(r"[\w./][\w.@:/+,-]*", "short-2")]


class ClusterTable(Table):
    """Batch jobs to start. Each is one worker with a thread for each core."""

    type: Annotated[str, one_of("batch system", "slurm", "pbs", "sge")]
    jobs: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    cores: Annotated[Whole, Field(ge=1, le=1024)] = 1
    memory: Annotated[str, _matching(r"[\d.]+ ?[kKMGT]i?B", "4GB")] = "4GB"
    walltime: Annotated[str, _matching(r"(\d+-)?\d+(:\d\d){1,2}", "01:00:00")] = "01:00:00"
    queue: _Word | None = None
    account: _Word | None = None
    directives: list[Annotated[str, _matching(r"-[\w .=@:/+,-]+", "--qos=short")]] = Field(
        default_factory=list
    )
    python: _Word | None = None
    interface: _Word | None = None
    host: _Word | None = None


def start_jobs(table: ClusterTable, name: str) -> Any:
    """A dask-jobqueue cluster, as yet without workers."""
    kind = getattr(require_extra("dask_jobqueue", "cluster"), f"{table.type.upper()}Cluster")
    # Dask serves HTTP even without a dashboard, so keep that to this machine.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return kind(
        cores=table.cores,
        processes=1,
        memory=table.memory,
        walltime=table.walltime,
        queue=table.queue,
        **{"project" if table.type == "sge" else "account": table.account},
        job_name="comk-" + re.sub(r"[^A-Za-z0-9_.-]", "_", name)[:40],
        job_extra_directives=table.directives or None,
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        python=table.python,
        interface=table.interface,
        scheduler_options=scheduler | ({"host": table.host} if table.host else {}),
    )


class Cluster:
    """A running scheduler at an address, or jobs that this starts and ends."""

    def __init__(
        self, where: str | ClusterTable, name: str, stop: Stop, notice: Callable[[str], None]
    ) -> None:
        distributed = require_extra("distributed", "cluster")
        logging.disable()  # Dask logs a traceback for each failure that we report in a line
        self._jobs = self._client = None
        self._threads, self._counted = 0, 0.0
        try:
            if isinstance(where, ClusterTable):
                self._jobs = start_jobs(where, name)
            self._client = distributed.Client(
                self._jobs or where, timeout=_CONNECT_SECONDS, set_as_default=False
            )
            self._executor = self._client.get_executor(pure=False)
            if isinstance(where, ClusterTable):
                self._submit_jobs(where.jobs)
            self._await_workers(stop, notice)
        except BaseException as error:
            self.close()
            if not isinstance(error, Exception):
                raise
            place = where if isinstance(where, str) else where.type
            raise OutageError(f"cannot use the cluster ({place}): {error}") from None

    def _submit_jobs(self, count: int) -> None:
        jobs: Any = self._jobs

        async def scale() -> None:
            jobs.scale(jobs=count)
            await jobs  # which raises if the batch system refuses them

        jobs.sync(scale)

    def _await_workers(self, stop: Stop, notice: Callable[[str], None]) -> None:
        began, told = time.monotonic(), False
        while not self._count_threads():
            stop.check()
            if not told and time.monotonic() > began + _CONNECT_SECONDS:
                notice("the cluster has no workers yet; waiting for them")
                told = True
            time.sleep(0.2)

    def _count_threads(self) -> int:
        client: Any = self._client
        self._threads, self._counted = sum(client.nthreads().values()), time.monotonic()
        return self._threads

    @property
    def capacity(self) -> int:
        if time.monotonic() > self._counted + _CONNECT_SECONDS:  # workers come and go
            with _outages():
                self._count_threads()
        return max(self._threads, 1)

    def submit(self, task: Task, index: int, state: Arrays | None) -> Future[Slice]:
        with _outages():
            future: Future[Slice] = self._executor.submit(_work, __version__, task, index, state)
            return future

    def result(self, future: Future[Slice]) -> Slice:
        with _outages():
            return future.result()

    def close(self) -> None:
        for part in (self._client, self._jobs):
            if part is not None:
                with contextlib.suppress(Exception):
                    part.close(timeout=_CONNECT_SECONDS)
        logging.disable(logging.NOTSET)


@contextlib.contextmanager
def _outages() -> Iterator[None]:
    try:
        yield
    except ComkError:
        raise
    except Exception as error:
        reason = shorten(f"{type(error).__name__}: {error}", 300)
        raise OutageError(f"the cluster failed ({reason})") from error


def _work(version: str, task: Task, index: int, state: Arrays | None) -> Slice:
    if version != __version__:
        raise OutageError(f"a worker has comk {__version__}, but this is {version}")
    return perform(task, index, state, _SLICE_SECONDS)
