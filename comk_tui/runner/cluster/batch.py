"""What a batch system says of its jobs, and what they have written. Dask asks for neither."""

import contextlib
import os
import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from comk_tui.errors import OutageError, shorten
from comk_tui.results.folder import stamp

_ANSWER_SECONDS = 20
_TAIL_BYTES = 16_000
_CLUES = (  # in a job's output: first the batch system's own verdict, then any failure
    r"DUE TO|job killed|oom.kill",
    r"(?i)error|no such|not found|no module|denied|killed|timed out",
)
_LOG_OPTION = re.compile(r"""^#\S+ .*?(?<!\S)(?:-[oe] ?|--(?:output|error)[= ])["']?([^\s"']+)""")


@dataclass(frozen=True)
class Listing:
    """A job that the batch system still has."""

    state: str  # queued, running, or stuck: it will never start
    reason: str = ""


def list_jobs(system: str, ids: Sequence[str]) -> dict[str, Listing]:
    """Jobs by id. One that has ended is left out. Raises OutageError if there is no answer."""
    if system == "slurm":
        return _slurm_jobs()
    return _pbs_jobs(ids) if system == "pbs" else _sge_jobs()


def _slurm_jobs() -> dict[str, Listing]:
    # By user, since squeue fails when it is asked for one job that it has forgotten.
    text = ask(["squeue", "--noheader", "--all", f"--user={os.getuid()}", "--format=%i %T %r"])
    jobs = {}
    for job, state, reason in re.findall(r"^ *(\d+)\S* +(\w+) *(.*)$", text, re.MULTILINE):
        if reason == "DependencyNeverSatisfied":
            jobs[job] = Listing("stuck", reason)
        elif state == "RUNNING":
            jobs[job] = Listing("running")
        elif state != "COMPLETING":
            jobs[job] = Listing("queued", "" if reason == "None" else reason)
    return jobs


def _pbs_jobs(ids: Sequence[str]) -> dict[str, Listing]:
    """From rows of: id.server, name, user, time used, state, queue."""
    text = ask(["qstat", *ids], harmless="Unknown Job Id|Job has finished")
    rows = re.findall(r"^(\d+)\S* .* ([A-Z]) +\S+ *$", text, re.MULTILINE)
    return {
        job: Listing("running" if state in "RB" else "queued", "held" if state == "H" else "")
        for job, state in rows
        if state not in "CEFX"
    }


def _sge_jobs() -> dict[str, Listing]:
    """From rows that begin: id, priority, name, user, state."""
    jobs = {}
    for job, state in re.findall(r"^ *(\d+) +\S+ +\S+ +\S+ +(\w+)", ask(["qstat"]), re.MULTILINE):
        if "E" in state:
            jobs[job] = Listing("stuck", f"its state is {state}; see `qstat -j {job}`")
        elif "d" not in state:
            jobs[job] = Listing("running" if "r" in state else "queued")
    return jobs


def ask(command: Sequence[str], harmless: str | None = None) -> str:
    """A command's output. It may fail, if each of its complaints matches `harmless`."""
    # These are a user's preferences for reading the queue, and would hide jobs from us.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
            env=environment,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise OutageError(f"{command[0]} failed: {shorten(str(error), 200)}") from None
    complaints = done.stderr.strip().splitlines() or [f"exit code {done.returncode}"]
    if done.returncode and not (harmless and all(re.search(harmless, c) for c in complaints)):
        raise OutageError(f"{command[0]} failed: {shorten(complaints[-1], 200)}")
    return done.stdout


class Logs:
    """The output of jobs: in the current folder, or where the script's directives send it."""

    def __init__(self, header: str) -> None:
        named = [found[1] for line in header.splitlines() if (found := _LOG_OPTION.match(line))]
        self._files = [Path(name) for name in named]
        folders = [
            path if name.endswith("/") or path.is_dir() else path.parent
            for name, path in zip(named, self._files, strict=True)
        ]
        self._folders = sorted({Path(), *folders})

    def make_folders(self) -> None:
        """SLURM fails a job without a word if the folder for its output is missing."""
        for folder in self._folders:
            if not re.search(r"[%$~:]", str(folder)):  # which the batch system would expand
                with contextlib.suppress(OSError):
                    folder.mkdir(parents=True, exist_ok=True)

    def last_words(self, job: str, since: float) -> str:
        """The line of a job's output that best says why it ended, with the file's name."""
        files = set(self._files)
        for folder in self._folders:
            files |= {
                p for p in folder.glob(f"*{job}*") if re.search(rf"(?<!\d){job}(?!\d)", p.name)
            }
        lines = [
            (path, line)
            for path in sorted(files)
            if stamp(path) >= since - 2  # some file systems round their times
            for line in _tail(path)
        ]
        if not lines:
            return "no output of it can be seen from here"
        telling = ([entry for entry in lines if re.search(clue, entry[1])] for clue in _CLUES)
        path, line = next(filter(None, telling), lines)[-1]
        return f"{path} says: {shorten(line, 300)}"


def _tail(path: Path) -> list[str]:
    try:
        with path.open("rb") as stream:
            stream.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
            text = stream.read(_TAIL_BYTES).decode(errors="replace")
    except OSError:
        return []
    return [line.strip() for line in text.splitlines() if line.strip()]
