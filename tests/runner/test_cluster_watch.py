"""A run never waits in silence. The batch system is a mock, and Dask's workers are threads here."""

import contextlib
import functools
import os
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import dask
import dask_jobqueue  # noqa: F401  first, or leaving a dask.config.set would drop its defaults
import distributed
import numpy as np
import pytest
from distributed.versions import get_versions

from comk_tui.errors import OutageError
from comk_tui.identity import NUMERICAL_LIBRARIES, code_identity
from comk_tui.runner.cluster import Cluster, ClusterTable, batch, connection, jobs, roster
from comk_tui.runner.cluster.batch import Listing
from comk_tui.runner.progress import Stop, Stopped
from comk_tui.tasks import Slice
from tests.support import wait_until

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
SLURM = ClusterTable(type="slurm", host="127.0.0.1")


@dataclass(frozen=True)
class Name:
    """Gives the name of its worker."""

    def __call__(self, index, state, seconds):
        return Slice({"name": np.array(distributed.get_worker().name)})


def computed_by(future):
    return str(future.result(30).arrays["name"])


@pytest.fixture(autouse=True)
def _hurry(monkeypatch):
    monkeypatch.setattr(connection, "_WATCH_SECONDS", 0.02)
    monkeypatch.setattr(connection, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(jobs, "_ASK_SECONDS", (0.0, 0.0))
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        yield


class Site:
    """A scheduler, a queue that the test fills in, and workers that it starts and ends."""

    def __init__(self, host):
        self.host, self.address = host, host.scheduler_address
        self.notices, self.queue, self.workers = [], {}, {}

    def open(self, where, stop=None):
        return contextlib.closing(Cluster(where, "run", stop or Stop(), self.notices.append))

    def heard(self, text):
        return any(text in notice for notice in self.notices)

    def start_worker(self, name, address=None):
        async def start():
            return await distributed.Worker(
                address or self.address, name=name, nthreads=1, memory_limit=0, **LOOPBACK
            )

        self.workers[name] = self.host.sync(start)

    def end_worker(self, name):
        self.host.sync(self.workers.pop(name).close)

    def submitted(self):
        return Path("submitted").read_text().splitlines() if Path("submitted").exists() else []

    def start_job(self, number):
        wait_until(lambda: len(self.submitted()) >= number, 30)
        _, _, _, address, _, name, *_ = self.submitted()[number - 1].split()
        self.queue[str(number)] = Listing("running")
        self.start_worker(name, address)

    def end_job(self, number):
        self.queue[str(number)] = None
        self.end_worker(f"comk-{number}")

    def list_jobs(self, system, ids):
        listings = {job: self.queue.get(job, Listing("queued", "Priority")) for job in ids}
        return {job: listing for job, listing in listings.items() if listing}


@pytest.fixture
def site(monkeypatch):
    commands = {
        "sbatch": 'grep dask_worker "$1" >> submitted; wc -l < submitted',
        "scancel": 'echo "$1" >> cancelled',
    }
    for name, body in commands.items():
        Path(name).write_text(f"#!/bin/sh\n{body}\n")
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")
    options = {"processes": False, "protocol": "tcp://", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **options, **LOOPBACK) as host:
        site = Site(host)
        monkeypatch.setattr(batch, "list_jobs", site.list_jobs)
        yield site
        for name in list(site.workers):
            site.end_worker(name)


def meanwhile(*steps):
    threading.Thread(target=lambda: [step() for step in steps], daemon=True).start()


def test_a_job_that_expires_is_replaced_and_the_wait_is_explained(site):
    meanwhile(
        lambda: wait_until(lambda: site.heard("job 1 is queued (Priority)")),
        lambda: site.start_job(1),
    )
    with site.open(SLURM) as cluster:
        assert computed_by(cluster.submit(Name(), 0, None)) == "comk-1"
        Path("slurm-1.out").write_text("error: *** JOB 1 CANCELLED DUE TO TIME LIMIT ***\nkilled\n")
        site.end_job(1)
        future = cluster.submit(Name(), 0, None)
        wait_until(lambda: site.heard("job 2 is queued"), 30)
        site.start_job(2)
        assert computed_by(future) == "comk-2"
    assert site.heard("TIME LIMIT ***); replacing it")
    assert Path("cancelled").read_text().split() == ["1", "2"]


def test_replacements_that_keep_failing_stop_the_run(site):
    site.queue |= dict.fromkeys("234")
    meanwhile(lambda: site.start_job(1))
    with site.open(SLURM) as cluster:
        site.end_job(1)
        with pytest.raises(OutageError, match="job 4 ended without its worker connecting"):
            cluster.submit(Name(), 0, None).result(30)
        with pytest.raises(OutageError, match="job 4 ended"):
            cluster.submit(Name(), 1, None).result(0)
    assert len(site.submitted()) == 4


def test_jobs_that_give_no_worker_stop_the_run_with_their_output(site):
    site.queue |= dict.fromkeys("123")
    Path("slurm-3.out").write_text("line 9: /opt/python: No such file or directory\n")
    table = ClusterTable(type="slurm", host="127.0.0.1", jobs=4)
    with pytest.raises(OutageError, match=r"/opt/python: No such file.*cluster\.python"):
        site.open(table)
    assert sorted(Path("cancelled").read_text().split()) == ["1", "2", "3", "4"]


def test_stopping_while_queued_cancels_the_jobs(site):
    stop = Stop()
    meanwhile(lambda: wait_until(lambda: site.heard("queued")), lambda: stop.request(2, "Ctrl-C"))
    with pytest.raises(Stopped):
        site.open(SLURM, stop)
    assert Path("cancelled").read_text() == "1\n"


def test_a_queue_that_cannot_be_read_is_not_waited_on_for_ever(site, monkeypatch):
    monkeypatch.setattr(batch, "list_jobs", lambda *_: batch.ask(["./squeue"]))
    monkeypatch.setattr(connection, "_PATIENCE", "0.3 s")
    with pytest.raises(OutageError, match=r"no worker for 0\.3 s.*squeue failed"):
        site.open(SLURM)


def test_a_scheduler_whose_workers_are_gone_stops_the_run(site):
    site.start_worker("only")
    patience = dask.config.set({"distributed.scheduler.no-workers-timeout": "1s"})
    with patience, site.open(site.address) as cluster:
        site.end_worker("only")
        with pytest.raises(OutageError, match="no worker for 1 s"):
            cluster.submit(Name(), 0, None).result(30)
    assert site.heard("waiting for workers")


@pytest.mark.slow
def test_a_scheduler_that_is_lost_stops_the_run(site):
    async def start():
        return await distributed.Scheduler(port=0, dashboard=False, **LOOPBACK)

    scheduler = site.host.sync(start)
    site.start_worker("only", scheduler.address)
    with site.open(scheduler.address) as cluster:
        site.end_worker("only")
        future = cluster.submit(Name(), 0, None)
        site.host.sync(scheduler.close)
        with pytest.raises(OutageError, match="the cluster failed"):
            future.result(90)


@dataclass(frozen=True)
class Endless:
    def __call__(self, index, state, seconds):
        worker = distributed.get_worker()
        Path(worker.name).touch()
        while worker.status.name == "running":
            time.sleep(0.01)
        time.sleep(0.1)  # too late to be sent
        return Slice({})


def test_work_that_outlasts_every_job_stops_the_run(site):
    meanwhile(lambda: site.start_job(1))
    with site.open(SLURM) as cluster:
        future = cluster.submit(Endless(), 0, None)
        for number in (1, 2, 3):
            if number > 1:
                site.start_job(number)
            wait_until(Path(f"comk-{number}").exists, 30)
            site.end_job(number)
        with pytest.raises(OutageError, match="longer walltime"):
            future.result(30)


def test_a_worker_with_other_code_gets_no_work(site, monkeypatch):
    def identity(dask_worker=None):
        return "other" if getattr(dask_worker, "name", "") == "stale" else code_identity()

    monkeypatch.setattr(roster, "code_identity", identity)
    site.start_worker("stale")
    with pytest.raises(OutageError, match=r"no worker can be used.*has other code"):
        site.open(site.address)
    site.start_worker("fresh")
    with site.open(site.address) as cluster:
        futures = [cluster.submit(Name(), index, None) for index in range(8)]
        assert ({*map(computed_by, futures)}, cluster.capacity) == ({"fresh"}, 1)
    assert site.heard("some workers get no work")


def test_a_worker_that_has_paused_for_good_stops_the_run(site, monkeypatch):
    monkeypatch.setattr(roster, "_PAUSE_SECONDS", 0.1)
    site.start_worker("full")
    with site.open(site.address) as cluster:
        pause = functools.partial(
            setattr, site.workers["full"], "status", distributed.Status.paused
        )
        site.host.loop.add_callback(pause)
        wait_until(lambda: site.workers["full"].status.name == "paused")
        with pytest.raises(OutageError, match="lack of memory"):
            cluster.submit(Name(), 0, None).result(30)


@pytest.mark.parametrize(
    ("packages", "identity", "fault"),
    [
        ({"distributed": "2023.1.0"}, code_identity(), "has distributed 2023.1.0 (here it is"),
        ({"numba": "0.1"}, "other", "has numba 0.1 (here it is"),
        ({}, "other", "has other code"),
        ({}, Exception("No module named 'comk_tui.identity'"), "has other code"),
        ({}, Exception("No module named 'comk_tui'"), "cannot import comk (No module named"),
    ],
    ids=["dask", "numba", "code", "early comk", "no comk"],
)
def test_a_workers_fault_is_named(packages, identity, fault):
    ours = get_versions(NUMERICAL_LIBRARIES)["packages"]
    assert roster.find_fault({"packages": ours | {"pandas": None}}, code_identity()) == ""
    assert roster.find_fault({"packages": ours | packages}, identity).startswith(fault)
