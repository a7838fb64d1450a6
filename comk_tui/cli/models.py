"""`comk model`."""

from collections.abc import Sequence

from comk_tui.cli.output import Output
from comk_tui.errors import located
from comk_tui.model.library import load_model
from comk_tui.model.printing import format_expression
from comk_tui.reduction.conservation import conservation_laws, format_sum, initial_value
from comk_tui.reduction.equations import equations
from comk_tui.reduction.levels import levels_of, parse_level


def describe(reference: str, level: str | None, json: bool) -> None:
    output, model = Output(), load_model(reference)
    with located("--level"):
        levels = [parse_level(level)] if level else levels_of(model, 2)
    reactions = [(r.label, r.equation, format_expression(r.propensity)) for r in model.reactions]
    laws = {format_sum(law): initial_value(model, law) for law in conservation_laws(model)}
    if json:
        output.json(
            {
                "name": model.name,
                "time_unit": model.time_unit,
                "species": model.species,
                "parameters": model.parameters,
                "reactions": [{"equation": e, "propensity": p} for _, e, p in reactions],
                "conservation_laws": laws,
                "levels": {name: equations(model, name) for name in levels},
            }
        )
        return
    if level is None:
        output.line(": ".join(filter(None, [model.name, model.description])), "bold")
        output.line(f"Time is in {model.time_unit}." if model.time_unit else "Time has no unit.")
        _section(output, "Reactions and their propensities", reactions)
        _section(
            output, "Species at the start", [(n, f"{x:.12g}") for n, x in model.species.items()]
        )
        _section(output, "Parameters", [(n, f"{x:.12g}") for n, x in model.parameters.items()])
        _section(
            output, "Conservation laws", [(f"{s} = {total:.12g}",) for s, total in laws.items()]
        )
    for name in levels:
        _section(output, f"Level {name}", [(line,) for line in equations(model, name)])
    if level is None and model.reduction and model.reduction.slaved:
        output.line(f"\nFor higher orders: comk model {reference} --level manifold-3", "dim")


def _section(output: Output, title: str, rows: Sequence[Sequence[str]]) -> None:
    output.line(f"\n{title}", "bold")
    output.table(rows or [["none"]])
