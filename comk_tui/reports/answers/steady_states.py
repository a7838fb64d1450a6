"""The answers of the kinds that look at fixed points, and at the time scales around them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from comk_tui.reports.answers.findings import ABSENT, Findings, capital, counted, listed, shortened
from comk_tui.results.result import Result
from comk_tui.results.wording import format_number, with_unit
from comk_tui.settings import Experiment, Settings

_REGIMES = {
    "monostable": "one stable state",
    "excitable": "one stable state, and a saddle as its threshold",
    "bistable": "two stable states",
    "multistable": "three or more stable states",
    "oscillatory": "no stable state, and the amounts keep moving",
    "neutral": "a state that neither attracts nor repels",
    "unbounded": "the amounts grow without limit",
    "unphysical": "the amounts leave their physical range",
    "unknown": "no fixed point was found",
}
_POINTS = {"fold": "fold", "hopf": "Hopf point", "branch": "branch point"}
_MOST_REGIMES = 6

Records = Sequence[Mapping[str, Any]]


def bifurcation_answer(
    result: Result,
    experiment: Experiment[Settings],
    parameter: str,
    regimes: Records,
    points: Mapping[str, Records],
) -> Result:
    """`regimes` are those of the experiment's level, and `points` are by level, with that first."""
    found, level = Findings(result, experiment), experiment.settings.level
    kinds = [regime["type"] for regime in regimes]
    if len(kinds) > _MOST_REGIMES:
        kinds[_MOST_REGIMES - 1 :] = [f"in {len(kinds) - _MOST_REGIMES + 1} more regimes"]
    course = ", then ".join(kinds).replace("unknown", "of an unknown regime")
    span = f"{format_number(regimes[0]['from'])} to {format_number(regimes[-1]['to'])}"
    special = [f"a {_POINTS[p['type']]} at {format_number(p['value'])}" for p in points[level]]
    sentences = [
        f"As {parameter} rises from {span}, the model at level {level} is {course}"
        f"{' throughout' * (len(kinds) == 1)}.",
        f"It has {listed(special)}." if special else "No bifurcation was found.",
    ]
    table = [["Regime", f"From {parameter}", "To", "Meaning"]] + [
        [r["type"], format_number(r["from"]), format_number(r["to"]), _REGIMES[r["type"]]]
        for r in regimes
    ]
    if len(points) > 1 and any(points.values()):
        table = _points_by_level(parameter, points)
    return found.conclude(" → ".join(kinds), sentences, shortened(table))


def _points_by_level(parameter: str, points: Mapping[str, Records]) -> list[list[str]]:
    """The first fold of each level side by side, then the second, and so on."""
    rows: dict[str, dict[str, str]] = {}
    for level, found in points.items():
        seen: Counter[str] = Counter()
        for point in found:
            seen[point["type"]] += 1
            name = f"{capital(_POINTS[point['type']])} {seen[point['type']]}"
            rows.setdefault(name, {})[level] = format_number(point["value"])
    return [[f"{parameter} at", *points]] + [
        [name, *(row.get(level, ABSENT) for level in points)] for name, row in rows.items()
    ]


def plane_answer(result: Result, experiment: Experiment[Settings], axes: Sequence[str]) -> Result:
    found, points = Findings(result, experiment), result.values["fixed_points"]
    level, count = experiment.settings.level, counted(len(points), "fixed point")
    if not points:
        return found.conclude(count, [f"At level {level}, no isolated fixed point was found."], [])
    stable = [point for point in points if point["type"].startswith("stable")]
    places = [
        "(" + ", ".join(f"{name} = {format_number(point['at'][name])}" for name in axes) + ")"
        for point in stable
    ]
    sentences = [
        f"At level {level}, {count} {'was' if len(points) == 1 else 'were'} found.",
        f"Without noise, the amounts can come to rest at {listed(places, 3)}."
        if stable
        else f"{'It is not' if len(points) == 1 else 'None of them is'} known to be stable.",
    ]
    table = [["Fixed point", *(with_unit(n, found.glossary.amount_unit(n)) for n in axes)]] + [
        [point["type"], *(format_number(point["at"][name]) for name in axes)] for point in points
    ]
    return found.conclude(f"{count}, {len(stable)} stable", sentences, shortened(table))


def spectrum_answer(result: Result, experiment: Experiment[Settings]) -> Result:
    found = Findings(result, experiment)
    gap = found.number("gap.median")
    along = f"Along the average trajectory, at level {experiment.settings.level}"
    sentences = [
        f"{along}, the fastest mode typically decays at {gap} times the rate of the next. "
        "The larger this gap, the safer it is to eliminate a variable."
        if found.has("gap.median")
        else f"{along}, the gap between the fastest mode and the next could not be computed.",
        f"A mode grows along {found.number('positive_fraction')} of the way round."
        if found.values["positive_fraction"]
        else "No mode grows anywhere on it.",
    ]
    keys = ["gap.median", "gap.min", "gap.max", "positive_fraction"]
    return found.conclude(f"median gap {gap}", sentences, found.side_by_side({"Value": ""}, keys))
