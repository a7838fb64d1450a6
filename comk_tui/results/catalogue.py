"""What a list of runs shows of each. It reads only small files, and never fails on a bad one."""

import contextlib
import itertools
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from comk_tui.errors import ComkError
from comk_tui.files import parse_toml, read_text
from comk_tui.results.changes import Changes, StoredSettings, changes, stored_settings
from comk_tui.results.folder import RunFolder, stamp
from comk_tui.results.progress import Progress, describe
from comk_tui.results.result import Answer, Result, Verdict
from comk_tui.results.wording import value_rows

_COLOURS = {"done": "green", "passed": "green", "running": "cyan", "interrupted": "yellow"}
_MAIN_RESULTS = ("best", "duration", "mean", "final")


@dataclass(frozen=True)
class Entry:
    folder: RunFolder
    status: str
    kind: str
    description: str
    started: str
    host: str
    message: str
    stages: tuple[Progress, ...]
    seconds: float | None = None  # of its last attempt, if it was resumed
    answer: Answer | None = None
    verdicts: tuple[Verdict, ...] = ()
    warnings: tuple[str, ...] = ()
    failure: str = ""  # of some points of a sweep
    changed: Changes = field(default_factory=dict)  # only a Catalogue knows the other runs

    @property
    def verdict(self) -> str:
        """The status, but a finished run may be partial, or have passed or missed its [expect]."""
        if self.status != "done" or not (self.failure or self.verdicts):
            return self.status
        if self.failure:
            return "partial"
        return "passed" if all(verdict.passed for verdict in self.verdicts) else "missed"

    @property
    def colour(self) -> str:
        return _COLOURS.get(self.verdict, "red")

    @property
    def when(self) -> str:
        return self.started[:16].replace("T", " ")

    @property
    def took(self) -> str:
        if (seconds := self.seconds) is None:
            return ""
        if seconds < 100:
            is_brief = seconds < 10 and self.status != "running"
            return f"{seconds:.1f} s" if is_brief else f"{seconds:.0f} s"
        return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"

    @property
    def stage_lines(self) -> list[str]:
        return [f"{stage.title}: {describe(stage)}" for stage in self.stages]

    @property
    def headline(self) -> str:
        """What the run found, how far it has come, or why it stopped."""
        if self.status == "running":
            return (self.stage_lines or ["starting"])[-1]
        return self.answer.brief if self.answer else self.message


def about(experiment_file: Path) -> dict[str, str]:
    document: dict[str, Any] = {}
    with contextlib.suppress(ComkError):
        document = {key.lower(): v for key, v in parse_toml(read_text(experiment_file)).items()}
    return {key: str(document.get(key, "")) for key in ("kind", "description")}


def read_entry(folder: RunFolder) -> Entry:
    (status, summary), progress = folder.status_and_summary(), folder.progress()
    if "kind" not in progress:
        progress |= about(folder.experiment_file)
    try:
        stages = tuple(Progress(**stage) for stage in progress.get("stages", []))
        for stage in stages:
            describe(stage)
        seconds = sum(stage.seconds for stage in stages) or None
    except (TypeError, ValueError, ArithmeticError):
        stages, seconds = (), None
    facts: dict[str, Any] = {"stages": stages, "seconds": seconds}
    if status == "running" and (claimed := stamp(folder.claims / str(progress.get("claim")))):
        facts["seconds"] = max(int(time.time() - claimed), 0)
    elif summary:
        with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
            facts |= _findings(summary)
    texts = ("kind", "description", "started", "host", "message")
    facts |= {key: str(progress.get(key, "")) for key in texts}
    return Entry(folder, status, **facts)


def _findings(summary: dict[str, Any]) -> dict[str, Any]:
    return {
        "seconds": float(summary["seconds"]) if "seconds" in summary else None,
        "answer": Answer(**summary["answer"]) if summary.get("answer") else _first_value(summary),
        "verdicts": tuple(Verdict(**verdict) for verdict in summary["expect"]),
        "warnings": tuple(summary["warnings"]),
        "failure": summary["failure"] or "",
    }


def _first_value(summary: dict[str, Any]) -> Answer | None:
    """For a run that was stored without an answer. Its main result, or else its first."""
    result = Result(summary["time_unit"], values=summary["results"], times=set(summary["times"]))
    rows = value_rows(result).items()
    main = (row for name in _MAIN_RESULTS for row in rows if row[0].partition(".")[0] == name)
    first = next(itertools.chain(main, rows), None)
    return Answer(" ".join(first), "") if first else None


class Catalogue:
    """The runs under a folder. A finished one is read again only if its summary changes."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._finished: dict[RunFolder, tuple[float, Entry]] = {}
        self._settings: dict[tuple[RunFolder, float], StoredSettings] = {}
        self._changes: list[Changes] = []

    def entries(self) -> list[Entry]:
        """Oldest first."""
        runs = RunFolder.dated_in(self.root)
        if runs != list(self._settings):
            known = self._settings
            self._settings = {run: known.get(run) or stored_settings(run[0]) for run in runs}
            self._changes = changes(list(self._settings.values()))
        return [
            self._entry(folder, changed)
            for (folder, _), changed in zip(runs, self._changes, strict=True)
        ]

    def _entry(self, folder: RunFolder, changed: Changes) -> Entry:
        written, known = stamp(folder.summary_file), self._finished.get(folder)
        entry = known[1] if known and known[0] == written else read_entry(folder)
        if entry.changed != changed:
            entry = replace(entry, changed=changed)
        if entry.status == "done":
            self._finished[folder] = written, entry
        return entry
