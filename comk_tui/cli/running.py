"""`comk run` and `comk resume`."""

import contextlib
import signal
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import FrameType

from comk_tui.cli import summary
from comk_tui.cli.output import Output
from comk_tui.cli.progress import watching
from comk_tui.errors import ComkError, InputError
from comk_tui.results.folder import RunFolder
from comk_tui.results.wording import describe_misses
from comk_tui.runner import control
from comk_tui.runner.execution import Outcome, Placement, execute
from comk_tui.runner.job import Job, load_job
from comk_tui.runner.library import find_experiment
from comk_tui.runner.overrides import parse_override
from comk_tui.runner.ownership import Ownership
from comk_tui.runner.progress import Stop

# SLURM warns with SIGUSR1 or SIGUSR2 if asked to, and SGE always does.
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2)


class Session:
    """One command's runs, in turn. Its methods return the exit code."""

    def __init__(
        self,
        workers: int | None,
        scheduler: str | None,
        json: bool,
        quiet: bool,
        plots: bool | None = None,
    ) -> None:
        if workers and scheduler:
            raise InputError("--workers is for this machine, so it cannot go with --scheduler")
        self.placement = Placement(workers, scheduler)
        self.json, self.quiet, self.output = json, quiet, Output()
        self.plots = False if quiet and plots is None else plots

    def load(self, path: Path, overrides: Sequence[str] = ()) -> Job:
        job = load_job(path, dict(map(parse_override, overrides)))
        self.placement.check(job)
        return job

    def run(
        self, files: Sequence[str], overrides: Sequence[str], out: Path | None, detach: bool
    ) -> int:
        # All are checked before any runs, so that a slip in the last is not found hours later.
        jobs = [self.load(find_experiment(file), overrides) for file in files]
        places = _places([job.name for job in jobs], out)
        folders = [RunFolder.create(j.name, j.files, p) for j, p in zip(jobs, places, strict=True)]
        if detach:
            for warning in (warning for job in jobs for warning in job.warnings):
                self.output.warning(warning)
            return self._detach(folders)
        return self._execute(list(zip(jobs, folders, strict=True)))

    def resume(self, references: Sequence[str], detach: bool) -> int:
        codes, pending = [], []
        for folder in dict.fromkeys(map(RunFolder.find, references)):
            try:
                finished = Outcome(folder, "done", folder.result())
            except InputError:
                raise
            except ComkError:
                pending.append((self.load(folder.experiment_file), folder))
            else:
                codes.append(self.report(finished))
        if pending and detach:
            codes.append(self._detach([folder for _, folder in pending]))
        elif pending:
            codes.append(self._execute(pending))
        return worst(codes)

    def _detach(self, folders: Sequence[RunFolder]) -> int:
        options = [f"--{name}={value}" for name, value in vars(self.placement).items() if value]
        control.detach(folders, options)
        for folder in folders:
            if self.json:
                self.output.json(summary.as_json(folder, "running", None))
            else:
                self.output.line(str(folder.path))
        if not self.quiet:
            self.output.note(f"Running in the background. See: comk show {folders[0].path}")
        return 0

    def _execute(self, runs: Sequence[tuple[Job, RunFolder]]) -> int:
        codes, misses = [], []
        for outcome in self.outcomes(runs):
            codes.append(self.report(outcome))
            if outcome.result and (missed := describe_misses(outcome.result)):
                misses.append(f"{outcome.folder.path} {missed}")
        # A run's own summary says so too, but JSON has none, and a later run's would bury it.
        for message in misses if self.json or len(runs) > 1 else ():
            self.output.note(message)
        return worst(codes)

    def outcomes(
        self, runs: Sequence[tuple[Job, RunFolder]], finished: Sequence[RunFolder] = ()
    ) -> Iterator[Outcome]:
        companions = [*finished, *(folder for _, folder in runs)]
        stops = [Stop() for _ in runs]  # one each, since `comk cancel` names a single run
        with contextlib.ExitStack() as stack:
            stack.enter_context(_stopping_on_signals(stops))
            owned = []
            for (_, folder), stop in zip(runs, stops, strict=True):
                owned.append(Ownership(folder, stop))
                stack.callback(owned[-1].release, "interrupted")
            for (job, folder), ownership, stop in zip(runs, owned, stops, strict=True):
                if not self.quiet and stop.signal is None:
                    about = job.experiment.settings.description or job.name
                    self.output.note(f"{about} ({folder.path})")
                    for note in job.notes:
                        self.output.note(note, "note: ")
                with watching(self.output, self.quiet) as observer:
                    outcome = execute(job, ownership, self.placement, stop, observer, companions)
                yield outcome

    def report(self, outcome: Outcome) -> int:
        folder, result = outcome.folder, outcome.result
        # With the terminal gone, the other runs should still be done. This one is on disk.
        with contextlib.suppress(*([OSError] if self.output.stdout.is_terminal else [])):
            if self.json:
                self.output.json(summary.as_json(folder, outcome.status, result, outcome.message))
            elif result is not None:
                summary.show_result(self.output, folder, result, plots=self.plots, one_screen=True)
        if outcome.status == "interrupted":
            say = self.output.note if outcome.signal else self.output.error
            say(f"{outcome.message}. To go on: comk resume {folder.path}")
        elif message := outcome.message or (result and result.failure):
            self.output.error(f"{folder.path}: {message}")
        return outcome.exit_code


def worst(codes: Sequence[int]) -> int:
    """A signal outranks a failure, which outranks an [expect] that was not met."""
    return max(codes, key=lambda code: (code > 128, code not in (0, 3), code), default=0)


def _places(names: Sequence[str], out: Path | None) -> list[Path | None]:
    """Several runs with one --out get a folder each inside it."""
    if out is None or len(names) == 1:
        return [out] * len(names)
    repeats = [names[:index].count(name) for index, name in enumerate(names)]
    places = [
        out / (f"{name}-{n + 1}" if n else name) for name, n in zip(names, repeats, strict=True)
    ]
    for place in places:
        RunFolder.check_free(place)
    return list(places)


@contextlib.contextmanager
def _stopping_on_signals(stops: Sequence[Stop]) -> Iterator[None]:
    def handle(number: int, _: FrameType | None) -> None:
        for stop in stops:
            stop.request(number, f"stopped by {signal.Signals(number).name}")

    # Under nohup, a hang-up is ignored, and must stay so.
    ignored = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    heeded = [number for number in _STOP_SIGNALS if not (ignored and number == signal.SIGHUP)]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
