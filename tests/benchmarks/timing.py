"""Rates on a shared machine drift by half, so only ratios of runs made in turn count."""

import time
from statistics import median


def timed(work):
    began = time.perf_counter()
    value = work()
    return time.perf_counter() - began, value


def seconds(work):
    return timed(work)[0]


def paired(top, bottom, rounds=3):
    """The medians of two measurements, and of their ratio."""
    pairs = [(top(), bottom()) for _ in range(rounds)]
    return median(a for a, _ in pairs), median(b for _, b in pairs), median(a / b for a, b in pairs)


def report(what, value, *, least=None, most=None, unit="×", detail=""):
    met = value >= least if most is None else value <= most
    target = f"≥ {least:g}" if most is None else f"≤ {most:g}"
    verdict = "met" if met else "MISSED"
    print(f"{what:58}{value:8.3g} {unit:3}target {target:8}{verdict:7}{detail}", flush=True)


def note(text):
    print(f"    {text}", flush=True)
