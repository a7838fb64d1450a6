"""Progress on stderr: live bars on a terminal, and a plain line now and then in a log."""

import contextlib
import threading
import time
from collections.abc import Iterator

from rich import progress as bars

from comk_tui.cli.output import Output
from comk_tui.results.progress import Progress, describe
from comk_tui.runner.progress import Observer

_PLAIN_SECONDS = 10


@contextlib.contextmanager
def watching(output: Output, quiet: bool) -> Iterator[Observer]:
    if quiet:
        yield _Quiet(output)
    elif not output.stderr.is_terminal or output.stderr.is_dumb_terminal:
        yield _Plain(output)
    else:
        observer = _Bars(output)
        try:
            yield observer
        finally:
            with contextlib.suppress(OSError):  # after a hang-up
                observer.display.stop()


class _Quiet:
    def __init__(self, output: Output) -> None:
        self.output = output

    def progress(self, progress: Progress) -> None:
        pass

    def warning(self, message: str) -> None:
        self.output.warning(message)

    def notice(self, message: str) -> None:
        self.output.note(message)


class _Plain(_Quiet):
    def __init__(self, output: Output) -> None:
        super().__init__(output)
        self._said = time.monotonic()
        self._told: set[tuple[str, bool]] = set()

    def progress(self, progress: Progress) -> None:
        """A line when a stage first compiles and when it is done, and one now and then."""
        event = progress.title, progress.finished
        news = (progress.finished or progress.compiling) and event not in self._told
        if news or time.monotonic() > self._said + _PLAIN_SECONDS:
            self._said = time.monotonic()
            self._told |= {event} if news else set()
            self.output.note(f"{progress.title}: {describe(progress)}")


class _Bars(_Quiet):
    def __init__(self, output: Output) -> None:
        super().__init__(output)
        self._rows: dict[str, bars.TaskID] = {}
        self._lock = threading.Lock()
        bar = [bars.BarColumn(bar_width=16)] if output.look.unicode else []
        self.display = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            *bar,
            bars.TextColumn("{task.fields[detail]}", markup=False),
            console=output.stderr,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.display.start()

    def progress(self, progress: Progress) -> None:
        with self._lock, contextlib.suppress(OSError):
            if progress.title not in self._rows:
                self._rows[progress.title] = self.display.add_task(progress.title, detail="")
            self.display.update(
                self._rows[progress.title],
                completed=progress.done,
                total=progress.total,
                detail=describe(progress),
            )
