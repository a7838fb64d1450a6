"""`comk model` and `comk init`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from comk_tui.cli.output import Output
from comk_tui.dynamics.conservation import conservation_laws, format_sum, initial_value
from comk_tui.errors import ComkError, InputError, located
from comk_tui.files import write_new
from comk_tui.inference.survey import Survey, survey
from comk_tui.model.library import load_model, save_model
from comk_tui.model.network import Model
from comk_tui.model.printing import format_expression
from comk_tui.reduction.equations import equations
from comk_tui.reduction.levels import levels_of, parse_level
from comk_tui.results.result import strict
from comk_tui.runner.model_notes import model_notes, model_warnings
from comk_tui.runner.overrides import format_setting
from comk_tui.units import parse_time, readable_unit

_STARTERS = Path(__file__).with_name("starters")


def write_starters(folder: Path) -> None:
    files = {
        folder / path.name: path.read_text(encoding="utf-8")
        for path in sorted(_STARTERS.glob("*.toml"))
    }
    for path in files:
        if path.exists():
            raise InputError(
                "exists already; name another folder, as in: comk init mine", file=str(path)
            )
    output = Output()
    for path, text in files.items():
        write_new(path, text)
        output.line(str(path))
    output.note(f"Next: comk run {folder / 'experiment.toml'}")


def convert(reference: str, target: Path) -> None:
    output = Output()
    for note in save_model(load_model(reference), target):
        output.warning(note)
    output.line(str(target))


def describe(reference: str, level: str | None, end: str | None, json: bool) -> None:
    output, model = Output(), load_model(reference)
    with located("--level"):
        levels = [parse_level(level)] if level else levels_of(model, 2 - bool(model.events))
    with located("--end"):
        if (
            length := parse_time(end, model.time_unit) if end else None
        ) is not None and length <= 0:
            raise InputError("must be above 0")
    written = {
        name: [f"{a} = {format_expression(b)}" for a, b in equations(model, name)]
        for name in levels
    }
    for warning in model_warnings(model):
        output.warning(warning)
    scales = None
    try:
        scales = None if level else survey(model, length)
    except ComkError as error:
        output.warning(f"there are no time scales to show: {error}")
    if json:
        output.json(strict(_as_json(model, written, scales)))
        return
    if level is None:
        _show_model(output, model)
    for name, lines in written.items():
        _section(output, f"Level {name}", [(line,) for line in lines])
    if scales:
        _show_survey(output, model, scales)


def _reactions(model: Model) -> list[tuple[str, str, str]]:
    return [
        (r.label.replace("'", ""), r.equation, format_expression(r.propensity()))
        for r in model.reactions
    ]


def _laws(model: Model) -> dict[str, float]:
    return {format_sum(law): initial_value(model, law) for law in conservation_laws(model)}


def _suggested_table(scales: Survey) -> dict[str, Any] | None:
    if scales.suggestion is None:
        return None
    reduction = scales.suggestion.reduction
    table = vars(reduction) | {
        "define": {name: format_sum(w) for name, w in reduction.define.items()}
    }
    return {key: value if key == "define" else list(value) for key, value in table.items() if value}


def _as_json(model: Model, written: dict[str, list[str]], scales: Survey | None) -> dict[str, Any]:
    return {
        "name": model.name,
        "time_unit": model.time_unit,
        "species": model.species,
        "parameters": model.parameters,
        "reactions": [{"equation": e, "propensity": p} for _, e, p in _reactions(model)],
        "notes": model_notes(model),
        "warnings": model_warnings(model),
        "conservation_laws": _laws(model),
        "levels": written,
        "relaxation_times": scales and {name: times[1] for name, times in scales.times.items()},
        "suggested_reduction": scales and _suggested_table(scales),
    }


def _show_model(output: Output, model: Model) -> None:
    output.line(": ".join(filter(None, [model.name, model.description])), "bold")
    output.line(f"Time is in {model.time_unit}." if model.time_unit else "Time has no unit.")
    _section(output, "Reactions and their propensities", _reactions(model))
    if notes := model_notes(model):
        _section(output, "How it was read", [(note,) for note in notes])
    for title, values in (
        ("Species at the start", model.species),
        ("Parameters", model.parameters),
    ):
        _section(output, title, [(name, f"{value:.12g}") for name, value in values.items()])
    if model.rules:
        _section(
            output, "Rules", [(f"{n} = {format_expression(e)}",) for n, e in model.rules.items()]
        )
    for event in model.events:
        changes = [(f"{n} = {format_expression(e)}",) for n, e in event.assignments.items()]
        _section(output, f"Event {event.label}, when {format_expression(event.trigger)}", changes)
    _section(
        output, "Conservation laws", [(f"{s} = {total:.12g}",) for s, total in _laws(model).items()]
    )


def _show_survey(output: Output, model: Model, scales: Survey) -> None:
    def brief(time: float) -> str:
        unit, factor = readable_unit(time, model.time_unit)
        return f"{time * factor:.3g} {unit}".strip() if time < float("inf") else "never"

    rows = sorted(scales.times.items(), key=lambda item: item[1][1])
    title = f"Relaxation times along the first {brief(scales.end)} (change that with --end)"
    _section(output, title, [("", "10%", "median", "90%"), *((n, *map(brief, t)) for n, t in rows)])
    if scales.suggestion is None:
        output.line("\nNo gap in the time scales gives a reduction that follows this trajectory.")
        return
    misses = ", ".join(
        f"{error:.1%} at {level}" for level, error in scales.suggestion.errors.items()
    )
    lines = [
        f"{key} = {format_setting(value)}"
        for key, value in (_suggested_table(scales) or {}).items()
    ]
    _section(
        output,
        f"Suggested, and off this trajectory by {misses}",
        [(line,) for line in ["[reduction]", *lines]],
    )


def _section(output: Output, title: str, rows: Sequence[Sequence[str]]) -> None:
    output.line(f"\n{title}", "bold")
    output.table(rows or [["none"]])
