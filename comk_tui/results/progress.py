"""How far a stage of a run has come."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The state of one stage. `rate` and `left` are None until they can be relied on."""

    title: str
    unit: str
    done: float
    total: float
    seconds: float  # since it began, with any compiling
    rate: float | None  # units a second
    left: float | None  # seconds
    finished: bool
    compiling: bool = False


def describe(progress: Progress) -> str:
    """How far it is, and how fast it goes and how long it will take, if those are known."""
    rate = f"{_figure(progress.rate)} {progress.unit}/s" if progress.rate and progress.unit else ""
    if progress.finished:
        return ", ".join(filter(None, [f"done in {_span(progress.seconds)}", rate]))
    share = f"{progress.done / progress.total:.0%}"
    if progress.compiling:
        return f"{share}, compiling"
    if progress.left is None:
        return share if progress.done else f"{share}, starting"
    return ", ".join(filter(None, [share, rate, f"{_span(progress.left)} left"]))


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def _span(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
