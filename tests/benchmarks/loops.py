"""Small runs in memory, called in a loop from Python."""

import time
from unittest import mock

import numpy as np

import comk_tui
from comk_tui.runner import workers
from comk_tui.tasks import perform
from tests.benchmarks.timing import report

_CALLS = 200
_RUNS = {
    "ode": {"kind": "ode", "time": {"end": 50}},
    "ssa": {"kind": "ssa", "time": {"end": 50}, "cells": 64},
}


def gene():
    laws = {"R -> R + P": "translate", "R ->": "decay_R", "P ->": "decay_P"}
    return comk_tui.build_model(
        [
            {"equation": "-> R", "propensity": "make/(1 + (P/half)^2)"},
            *({"equation": equation, "rate": rate} for equation, rate in laws.items()),
        ],
        {"R": 0, "P": 0},
        {"make": 2, "half": 50, "translate": 10, "decay_R": 1, "decay_P": 0.1},
        bins={"P": {"min": -0.5, "max": 999.5, "count": 50}},
    )


def overhead(keys_of):
    """Medians in ms: a call's time outside its tasks, that in processor time, and the tasks'."""
    solving, rows = np.zeros(2), []

    def timed_perform(*arguments):
        began = np.array([time.perf_counter(), time.thread_time()])
        piece = perform(*arguments)
        solving[:] += [time.perf_counter(), time.thread_time()] - began
        return piece

    with mock.patch.object(workers, "perform", timed_perform):
        for call in range(_CALLS):
            solving[:], began = 0, np.array([time.perf_counter(), time.process_time()])
            comk_tui.run(save=False, workers=1, **keys_of(call))
            whole = [time.perf_counter(), time.process_time()] - began
            rows.append([*(whole - solving), solving[0]])
    return 1000 * np.median(rows, axis=0)


def loops():
    model = gene()
    changes = {
        "the same": lambda call: {"model": model},
        "new parameters": lambda call: {"model": model, "parameters": {"make": 2 + call / 100}},
        "a changed copy": lambda call: {"model": model.with_values({"make": 2 + call / 100})},
    }
    for kind, keys in _RUNS.items():
        for name, change in changes.items():
            extra, busy, solver = overhead(lambda call, k=keys, c=change: k | c(call))
            detail = f"processor time {busy:.1f} ms; the solver takes {solver:.1f} ms"
            report(f"Overhead in a loop: {kind}, {name}", extra, most=5, unit="ms", detail=detail)


BENCHMARKS = {"loops": loops}
