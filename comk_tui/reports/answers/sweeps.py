"""The answer of a sweep: where its main result is lowest and highest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.errors import shorten
from comk_tui.reports.answers.findings import MOST_ROWS, Findings, counted, listed
from comk_tui.results.result import Result
from comk_tui.results.wording import format_number, format_rounded
from comk_tui.settings import Experiment, Settings

_MOST_RESULTS = 2  # more would not fit beside the swept keys


def sweep_answer(
    result: Result,
    experiment: Experiment[Settings],
    swept: Arrays,
    outcomes: Sequence[Result],
    keys: Sequence[str],
) -> Result:
    """`keys` are the numerical results that are plotted, with the main one first."""
    found = Findings(result, experiment)
    points = [Findings(outcome, experiment) for outcome in outcomes]
    keys = [key for key in keys if any(point.has(key) for point in points)][:_MOST_RESULTS]
    names = [key.removeprefix("parameters.") for key in swept]
    settings = [
        [_setting(found, key, column[index].item()) for key, column in swept.items()]
        for index in range(len(points))
    ]
    places = [", ".join(map(" = ".join, zip(names, row, strict=True))) for row in settings]
    count, failed = counted(len(points), "point"), result.values["failed"]
    scope = f"Over {count} of {listed(names)}"
    failures = f"{failed:,} of them failed." if failed else ""
    if not keys:
        text = f"{scope}, there is no number to compare; the table sweep has every result."
        return found.conclude(count, [text, failures], [])

    ends = {key: _extremes(points, key) for key in keys}
    main, (low, high) = keys[0], ends[keys[0]]
    name = found.glossary.name(main)
    if points[low].number(main) == points[high].number(main):
        finding, brief = f"is {points[low].figure(main)}", points[low].number(main)
    else:
        finding = (
            f"ranges from {points[low].figure(main)} (at {places[low]}) "
            f"to {points[high].figure(main)} (at {places[high]})"
        )
        brief = " to ".join(_without_error(points[index], main) for index in (low, high))
    lacking = sum(not point.has(main) for point in points) - failed
    sentences = [
        f"{scope}, the {name} {finding}.",
        f"It has no value at {counted(lacking, 'point')}." if lacking else "",
        failures,
    ]
    shown: Sequence[int] = range(len(points))
    if len(points) > MOST_ROWS:
        shown = sorted({index for pair in ends.values() for index in pair})
        sentences.append("The table has the extremes.")
    table = [[*names, *map(found.heading, keys)]] + [
        settings[index]
        + ["failed" if outcomes[index].failure else points[index].entry(key) for key in keys]
        for index in shown
    ]
    return found.conclude(f"{name}: {brief}", sentences, table)


def _extremes(points: Sequence[Findings], key: str) -> tuple[int, int]:
    values = np.array([point.values.get(key) for point in points], dtype=float)
    return int(np.nanargmin(values)), int(np.nanargmax(values))


def _without_error(point: Findings, key: str) -> str:
    value = point.values[key]
    if point.glossary.is_share(key):
        return f"{format_number(100 * value, 3)}%"
    return format_rounded(value, None, point.result.time_unit_of(key), digits=3)


def _setting(found: Findings, key: str, value: Any) -> str:
    if not isinstance(value, float):
        return shorten(str(value), 30)
    return format_rounded(value, None, found.result.time_unit_of(key), digits=6)
