"""How far a stage of a run has come."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The state of one stage."""

    title: str
    unit: str
    done: float
    total: float
    seconds: float
    rate: float | None  # units a second
    left: float | None  # seconds
    finished: bool


def describe(progress: Progress) -> str:
    rate = f"{_figure(progress.rate)} {progress.unit}/s" if progress.rate and progress.unit else ""
    if progress.finished:
        return ", ".join(filter(None, [f"done in {_span(progress.seconds)}", rate]))
    left = "starting" if progress.left is None else f"{_span(progress.left)} left"
    return ", ".join(filter(None, [f"{progress.done / progress.total:.0%}", rate, left]))


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def _span(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
