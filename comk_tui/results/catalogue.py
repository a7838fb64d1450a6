"""What a list of runs shows of each. It reads only small files, and never fails on a bad one."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from comk_tui.errors import ComkError
from comk_tui.files import parse_toml, read_text
from comk_tui.results.folder import RunFolder, stamp
from comk_tui.results.progress import Progress, describe

STATUS_COLOURS = {"done": "green", "running": "cyan", "interrupted": "yellow"}  # or else red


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

    @property
    def when(self) -> str:
        return self.started[:16].replace("T", " ")

    @property
    def stage_lines(self) -> list[str]:
        return [f"{stage.title}: {describe(stage)}" for stage in self.stages]

    @property
    def detail(self) -> str:
        if self.status == "running":
            return f"{(self.stage_lines or ['starting'])[-1]}, on {self.host}"
        return self.message or self.description


def about(experiment_file: Path) -> dict[str, str]:
    document: dict[str, Any] = {}
    with contextlib.suppress(ComkError):
        document = {key.lower(): v for key, v in parse_toml(read_text(experiment_file)).items()}
    return {key: str(document.get(key, "")) for key in ("kind", "description")}


def read_entry(folder: RunFolder) -> Entry:
    status, progress = folder.status(), folder.progress()
    if "kind" not in progress:
        progress |= about(folder.experiment_file)
    try:
        stages = tuple(Progress(**stage) for stage in progress.get("stages", []))
        for stage in stages:
            describe(stage)
    except (TypeError, ValueError, ArithmeticError):
        stages = ()
    texts = ("kind", "description", "started", "host", "message")
    return Entry(
        folder, status, stages=stages, **{key: str(progress.get(key, "")) for key in texts}
    )


class Catalogue:
    """The runs under a folder. A finished one is read again only if its summary changes."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._finished: dict[RunFolder, tuple[float, Entry]] = {}

    def entries(self) -> list[Entry]:
        """Oldest first."""
        entries = []
        for folder in RunFolder.all_in(self.root):
            written = stamp(folder.path / "summary.json")
            known = self._finished.get(folder)
            entry = known[1] if known and known[0] == written else read_entry(folder)
            if entry.status == "done":
                self._finished[folder] = written, entry
            entries.append(entry)
        return entries
