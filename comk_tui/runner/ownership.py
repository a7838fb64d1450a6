"""Owning a run: only one process at a time, with a heartbeat that others can see.

Whoever takes a run over makes the next numbered folder in claims/. That succeeds for one process
only, on any file system, even where locks do not carry between hosts. An owner that sees a later
claim, as after a long suspension, stops.
"""

import contextlib
import dataclasses
import os
import signal
import socket
import threading
import time
from typing import Any

import filelock

from comk_tui.errors import ComkError
from comk_tui.results.catalogue import about
from comk_tui.results.folder import SILENCE, RunFolder, now, pid_space
from comk_tui.results.progress import Progress
from comk_tui.runner.checkpoints import storage_error
from comk_tui.runner.progress import Stop

_BEAT_SECONDS = 1.0
_POLL_SECONDS = 0.2


class Ownership:
    def __init__(self, folder: RunFolder, stop: Stop) -> None:
        self.folder, self._stop = folder, stop
        self._lock = folder.lock()
        self._stages: dict[str, Progress] = {}
        self._news = False  # which is not kept waiting for the next beat
        self._released = threading.Event()
        try:
            self._take()
        except BaseException as error:
            self._lock.release()
            raise (
                storage_error(folder.path, error) if isinstance(error, OSError) else error
            ) from None
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def _take(self) -> None:
        folder = self.folder
        folder.claims.mkdir(exist_ok=True)
        last = max((int(p.name) for p in folder.claims.iterdir() if p.name.isdigit()), default=0)
        progress = folder.progress()
        if progress.get("status") == "running" and folder.owner_lives(progress):
            raise self._busy(progress)
        try:
            self._lock.acquire(timeout=1)  # long enough for `comk list` to finish looking
        except filelock.Timeout:
            raise self._busy(progress) from None
        except (NotImplementedError, OSError):
            pass  # a file system without locks
        if last > progress.get("claim", 0) and self._is_starting_elsewhere(last):
            raise self._busy({})
        self._number = last + 1
        try:
            (folder.claims / str(self._number)).mkdir()
        except FileExistsError:
            raise self._busy({}) from None
        (folder.claims / str(self._number) / socket.gethostname()).touch()
        self._facts: dict[str, Any] = {
            "claim": self._number,
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "pid_space": pid_space(),
            "locked": self._lock.is_locked,
            "started": progress.get("started", now()),
        } | about(folder.experiment_file)
        for stale in [folder.cancel_file, *folder.path.rglob(".*.draft")]:
            stale.unlink(missing_ok=True)
        self._write("running")

    def _is_starting_elsewhere(self, number: int) -> bool:
        """Whether the maker of a claim, who has written no progress yet, may still be alive."""
        claim = self.folder.claims / str(number)
        dead_here = self._lock.is_locked and (claim / socket.gethostname()).exists()
        return not dead_here and time.time() - claim.stat().st_mtime < SILENCE

    def _busy(self, progress: dict[str, Any]) -> ComkError:
        owner = f" (process {progress['pid']} on {progress['host']})" if "pid" in progress else ""
        return ComkError(
            f"{self.folder.path} is running already{owner}; stop it with `comk cancel`, or if its "
            f"host is down, try again in {SILENCE:.0f} s"
        )

    @property
    def superseded(self) -> bool:
        return (self.folder.claims / str(self._number + 1)).exists()

    def record(self, progress: Progress) -> None:
        last = self._stages.get(progress.title)
        self._stages = self._stages | {progress.title: progress}
        if last is None or last.compiling != progress.compiling:
            self._news = True

    def _write(self, status: str, message: str = "") -> None:
        stages = [dataclasses.asdict(stage) for stage in self._stages.values()]
        state = {"status": status, "message": message, "updated": now(), "stages": stages}
        self.folder.write_progress(self._facts | state)

    def _beat(self) -> None:
        written = time.monotonic()
        while not self._released.wait(_POLL_SECONDS):
            # A full disk must not stop the heart. The next checkpoint reports it.
            with contextlib.suppress(OSError):
                if self.superseded:
                    self._stop.request(signal.SIGTERM, "taken over by another process")
                    return
                if self.folder.cancel_file.exists():
                    self._stop.request(signal.SIGTERM, "cancelled")
                if self._news or time.monotonic() > written + _BEAT_SECONDS:
                    written, self._news = time.monotonic(), False
                    self._write("running")

    def release(self, status: str, message: str = "") -> None:
        if self._released.is_set():
            return
        self._released.set()
        self._heart.join()
        self._stages = {
            title: dataclasses.replace(stage, compiling=False)
            for title, stage in self._stages.items()
        }
        with contextlib.suppress(OSError):
            if not self.superseded:
                self.folder.cancel_file.unlink(missing_ok=True)
                self._write(status, message)
        self._lock.release()
