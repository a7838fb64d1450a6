"""Who computes the tasks. By default, threads of this process: the kernels release the GIL."""

import contextlib
import functools
import math
import os
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

from comk_tui.arrays import Arrays
from comk_tui.tasks import Slice, Task, perform

_SLICE_SECONDS = 0.25
# What SLURM, PBS, Torque, SGE and LSF call the cores of a job.
_ALLOCATIONS = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks run at once."""

    def submit(self, task: Task, index: int, state: Arrays | None) -> Future[Slice]: ...

    def result(self, future: Future[Slice]) -> Slice: ...

    def close(self) -> None: ...


class Threads:
    def __init__(self, count: int | None = None) -> None:
        self.capacity = count or _cores_at(int(time.monotonic()))
        self._pool = ThreadPoolExecutor(self.capacity, thread_name_prefix="comk")

    def submit(self, task: Task, index: int, state: Arrays | None) -> Future[Slice]:
        return self._pool.submit(perform, task, index, state, _SLICE_SECONDS)

    def result(self, future: Future[Slice]) -> Slice:
        return future.result()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


@functools.lru_cache(maxsize=1)
def _cores_at(second: int) -> int:
    """A loop of small runs looks once a second, since looking takes as long as their set-up."""
    return available_cores()


def available_cores() -> int:
    """The least that the CPU affinity, a batch scheduler and a container's quota allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for name in _ALLOCATIONS:
        with contextlib.suppress(KeyError, ValueError):
            counts.append(int(os.environ[name]))
    for group in _control_groups():
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # v2, and v1
            with contextlib.suppress(OSError, ValueError):  # no limit is "max" in v2, and -1 in v1
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                counts.append(math.ceil(quota / period))
    return min(count for count in counts if count > 0)


def _control_groups() -> Iterator[Path]:
    """The folders of this process's CPU groups and of those above them, whose quotas bind it too.

    In a container the top folder is its own group, and the paths below it do not exist.
    """
    lines = ["0::/", "0:cpu:/"]
    with contextlib.suppress(OSError):
        lines += _MEMBERSHIP.read_text().splitlines()
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            for mount in {controllers, "cpu" if controllers else ""}:
                yield from (_CGROUPS / mount / folder for folder in (group, *group.parents))
