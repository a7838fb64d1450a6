"""What plans run in."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from comk_tui.arrays import Arrays
from comk_tui.results.plot import Plot
from comk_tui.results.storage import save_plots
from comk_tui.runner.progress import Meter
from comk_tui.runner.scheduler import Scheduler
from comk_tui.tasks import Stage, perform

_PREVIEW_SECONDS = 0.5
_PREVIEW_SHARE = 0.01  # of a run's time, at most


class TaskContext:
    """A run's context. It shows each stage's progress, and collects the warnings."""

    def __init__(self, scheduler: Scheduler, preview_file: Path | None) -> None:
        self.scheduler, self._preview_file = scheduler, preview_file
        self._previews: dict[str, Plot] = {}
        self._offered: Callable[[], Iterable[Plot]] | None = None
        self._next_preview = time.monotonic() + _PREVIEW_SECONDS
        self.warnings: list[str] = []

    def meter(self, title: str, total: float, unit: str) -> Meter:
        return Meter(title, total, unit, self.scheduler.observer.progress)

    def map(self, stage: Stage) -> Iterator[Arrays]:
        meter = self.meter(stage.title, stage.work, stage.unit)

        def report(done: float, restored: float) -> None:
            meter.update(done * stage.work, restored * stage.work)
            self._publish()

        yield from self.scheduler.map(stage, report)
        meter.finish()

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.scheduler.observer.warning(message)

    def preview(self, plots: Callable[[], Iterable[Plot]]) -> None:
        self._offered = plots
        self._publish()

    def _publish(self) -> None:
        plots, began = self._offered, time.monotonic()
        if plots is None or self._preview_file is None or began < self._next_preview:
            return
        self._offered = None
        self._next_preview = math.inf  # the points of a sweep call from several threads
        new = {plot.name: plot for plot in plots()}
        self._previews = new | self._previews | new  # the newest first
        if new:
            with contextlib.suppress(OSError):  # a checkpoint will report a full disk
                save_plots(self._preview_file, list(self._previews.values()))
        cost = time.monotonic() - began
        self._next_preview = began + max(_PREVIEW_SECONDS, cost / _PREVIEW_SHARE)


class InlineContext:
    """Runs tasks one after another in the caller's thread, and keeps nothing on disk."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds = seconds
        self.warnings: list[str] = []

    def map(self, stage: Stage) -> Iterator[Arrays]:
        for index in range(stage.count):
            piece = perform(stage.task, index, None, self.seconds)
            while not piece.finished:
                piece = perform(stage.task, index, piece.arrays, self.seconds)
            yield piece.arrays

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def preview(self, plots: Callable[[], Iterable[Plot]]) -> None:
        pass
