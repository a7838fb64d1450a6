"""All that is shown of one run, read from its folder. It blocks, so it belongs in a thread."""

import contextlib
from dataclasses import dataclass, field, replace
from pathlib import Path

from comk_tui.errors import ComkError
from comk_tui.results.catalogue import Entry, read_entry
from comk_tui.results.folder import RunFolder, stamp
from comk_tui.results.plot import Plot
from comk_tui.results.result import Result
from comk_tui.results.storage import load_plots

_TAIL_BYTES = 50_000


@dataclass(frozen=True)
class RunState:
    entry: Entry
    log: str
    written: tuple[float, float]  # the summary and the preview, which the rest comes from
    result: Result | None = field(default=None, compare=False)
    plots: list[Plot] = field(default_factory=list, compare=False)
    damage: str = ""

    @property
    def why_no_plots(self) -> str:
        waiting = self.entry.status == "running"
        return self.damage or ("Waiting for the first plots." if waiting else "There are no plots.")


def read_state(folder: RunFolder, before: RunState | None) -> RunState:
    """Arrays that have not been written since `before` are taken from there."""
    written = stamp(folder.summary_file), stamp(folder.preview_file)
    state = RunState(read_entry(folder), _tail(folder.log_file), written)
    # The run may have ended between the stamps and the entry, which leaves its result to read.
    unread = state.entry.status == "done" and not (before and (before.result or before.damage))
    if before and before.written == written and not unread:
        state = replace(state, result=before.result, plots=before.plots, damage=before.damage)
    elif state.entry.status == "done":
        try:
            state = replace(state, result=(result := folder.result()), plots=result.plots)
        except ComkError as error:
            state = replace(state, damage=str(error))
    else:
        state = replace(state, plots=stored_plots(folder.preview_file))
    return replace(state, entry=replace(state.entry, status="damaged")) if state.damage else state


def stored_plots(file: Path) -> list[Plot]:
    """None, if the file is missing or damaged."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return load_plots(file)
    return []


def _tail(path: Path) -> str:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        return stream.read().decode(errors="replace")
    return ""
