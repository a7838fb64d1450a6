"""A real Dask scheduler and its workers, all on loopback."""

import contextlib
import json
import subprocess
import sys

from tests.support import wait_until

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def local_cluster(tmp_path):
    """The scheduler's address, and the processes: the scheduler, then two workers."""
    processes = []

    def start(*arguments):
        home = tmp_path / f"node{len(processes)}"
        home.mkdir()
        with (home / "log").open("w") as log:
            processes.append(subprocess.Popen([*DASK, *arguments, *LOOPBACK], cwd=home, stderr=log))

    try:
        file = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        for node in ("node1", "node2"):
            wait_until(lambda node=node: "Registered to" in (tmp_path / node / "log").read_text())
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
