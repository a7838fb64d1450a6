"""The answers of the kinds that integrate the rate equations."""

from collections.abc import Mapping

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.reports.answers.findings import (
    ABSENT,
    Findings,
    listed,
    percent,
    shortened,
)
from comk_tui.results.result import Result
from comk_tui.results.wording import counted, with_unit
from comk_tui.settings import Experiment, Settings, Timing

_MOST_QUANTITIES = 7


def trajectory_answer(result: Result, experiment: Experiment[Settings], time: Timing) -> Result:
    found = Findings(result, experiment)
    names = found.quantities("final")
    name, end = names[0], found.moment(time.end)
    final, peak = (found.number(f"{statistic}.{name}") for statistic in ("final", "peak"))
    course = (
        f"Without noise (level {experiment.settings.level}), {name} is "
        f"{found.figure(f'final.{name}')} at {end}"
    )
    if peak != final and found.has(f"peak_time.{name}"):
        when = found.values[f"peak_time.{name}"]
        course += f", after a peak of {peak} at {found.moment(when) if when else 'the start'}"
    table = [["", f"At {end}", "Peak", "Time of the peak"], *(_course(found, n) for n in names)]
    brief = f"final {name} {final}"
    if found.has("duration"):
        brief = f"episode of {found.number('duration')}"
    sentences = [f"{course}.", _episodes(found, time)]
    return found.conclude(brief, sentences, shortened(table, _MOST_QUANTITIES))


def _course(found: Findings, name: str) -> list[str]:
    """An amount that ends at its peak has none: on a plateau, rounding would set the time."""
    final, peak, when = (found.number(f"{key}.{name}") for key in ("final", "peak", "peak_time"))
    label = with_unit(name, found.glossary.amount_unit(name))
    return [label, final, peak, ABSENT if peak == final else when]


def _episodes(found: Findings, time: Timing) -> str:
    if "episodes" not in found.values:
        return ""
    count, above = found.values["episodes"], found.glossary.above
    after = " after the burn-in" if time.burn_in else ""
    if not count:
        return f"No episode with {above} begins{after}."
    fate = f"lasts {found.figure('duration')}" if found.has("duration") else "has not ended"
    verb, which = ("is", "it") if count == 1 else ("are", "the first")
    return f"There {verb} {counted(count, 'episode')} with {above}{after}, and {which} {fate}."


def levels_answer(
    result: Result, experiment: Experiment[Settings], courses: Mapping[str, Arrays]
) -> Result:
    """`courses` are by level, and the first is the one that the others are measured against."""
    found, (first, *others) = Findings(result, experiment), courses
    name = next(n for n in found.quantities(f"{first}.final") if n in courses[first])
    reference = courses[first][name]
    with np.errstate(all="ignore"):
        size = np.abs(reference).max()
        gaps = {level: np.abs(courses[level][name] - reference).max() / size for level in others}
    worded = {level: percent(gap) for level, gap in gaps.items() if np.isfinite(gap)}

    keys = [f"final.{name}", f"peak.{name}", *(["duration"] if found.settings.episodes else [])]
    table = [["Level", *map(found.heading, keys[:2]), *["Duration"] * len(keys[2:]), "Largest gap"]]
    table += [
        [level, *(found.entry(f"{level}.{key}") for key in keys), worded.get(level, ABSENT)]
        for level in courses
    ]
    brief = f"final {name} {found.number(f'{first}.final.{name}')}"
    sentences = [f"At level {first}, {name} ends at {found.figure(f'{first}.final.{name}')}."]
    if worded:
        strays = listed([f"{gap} at {level}" for level, gap in worded.items()])
        sentences = [
            f"The largest gap from the course of {name} at level {first}, "
            f"as a share of its greatest size, is {strays}."
        ]
        worst = max(worded, key=lambda level: gaps[level])
        brief = f"{worst} off by up to {worded[worst]}"
    if lasting := [level for level in courses if found.has(f"{level}.duration")]:
        durations = [f"{found.figure(f'{level}.duration')} at {level}" for level in lasting]
        sentences.insert(
            0, f"The first episode with {found.glossary.above} lasts {listed(durations)}."
        )
        brief = ", ".join(dict.fromkeys([durations[0], durations[-1]]))
    return found.conclude(brief, sentences, shortened(table))
