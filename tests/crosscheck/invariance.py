"""Nothing may move when the same process is written down in another way."""

import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from comk_tui.model.library import load_model, save_model
from comk_tui.model.toml_reader import parse_model
from tests.crosscheck.outcomes import ERRORS, attempt

_UNIT = 1000.0
_SAME_PATHS = 1e-6  # with one seed, simulations differ by rounding alone
_SOLVED = 2e-3  # a solver may lay its grid out a little differently
_AMOUNTS, _TIMES = ("mean.P", "sd.P", "final.P", "peak.P"), ("_mean", "duration_sd", ".mean")


@dataclass
class Variant:
    """A model, and how many molecules and lifetimes its units are."""

    model: object
    amount: float = 1.0
    time: float = 1.0
    other_bins: bool = False
    same_paths: bool = True


def time_unit(subject):
    return Variant(parse_model(subject.network.in_units(time=_UNIT).toml()), time=_UNIT)


def amount_unit(subject):
    return Variant(parse_model(subject.network.in_units(amount=_UNIT).toml()), amount=_UNIT)


def reaction_order(subject):
    network = replace(subject.network, reactions=subject.network.reactions[::-1])
    return Variant(parse_model(network.toml()), same_paths=False)


def bins(subject):
    return Variant(subject.model, other_bins=True)


def file_format(subject):
    """Neither format tells k P² from k P (P − 1), so a network with pairs has its bins changed."""
    if any(2 in reaction.reactants.values() for reaction in subject.network.reactions):
        return bins(subject)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.ant" if subject.seed % 2 else "model.xml")
        if path.suffix == ".ant":
            path.write_text(subject.network.antimony())
        else:
            save_model(subject.model, path)
        return Variant(load_model(str(path)))


CHANGES = [time_unit, amount_unit, reaction_order, bins, file_format]


def _keys(subject, kind, variant):
    """The same question, in the variant's units. It is short, since only the difference matters."""
    amount, pace = variant.amount, subject.pace / variant.time
    episodes = {"species": "P", "enter": subject.enter / amount, "reset": subject.reset / amount}
    axis = subject.bins["P"]
    if variant.other_bins:  # they cut the density off on both sides
        axis = {"min": subject.reset, "max": subject.enter + 0.3, "count": 7, "scale": "log"}
    axis = axis | {end: axis[end] / amount for end in ("min", "max")}
    keys = {"episodes": episodes, "bins": {"P": axis}, "seed": subject.seed}
    if kind == "bifurcation":
        value = variant.model.parameters["v"]
        return keys | {"bifurcation": {"parameter": "v", "min": value / 3, "max": 3 * value}}
    if kind == "fokker_planck":
        if subject.network.fast:
            form = "burst" if "M" in subject.network.fast else "projected"
            keys |= {
                "reduction": subject.network.reduction,
                "level": "qssa",
                "noise": {"form": form},
            }
        return keys
    keys["time"] = {"burn_in": 2 * pace, "end": 10 * pace}
    return keys if kind == "ode" else keys | {"cells": 32}


def _comparable(result, variant):
    """The results in molecules and lifetimes, each with its standard error."""
    values, found = result.flat(), {}
    for key, value in values.items():
        unit = 1.0
        if key in _AMOUNTS or key.endswith("at.P"):
            unit = variant.amount
        elif key.endswith(_TIMES):
            unit = variant.time
        elif key.startswith("points.") and key.endswith("value"):
            unit = 1 / variant.model.parameters["v"]
        elif key != "fraction_above":
            continue
        found[key] = (value or 0) * unit, (values.get(f"{key}_se") or 0) * unit
    return found


def unmoved(subject, *, branches):
    """Each subject gets one of the changes, and each motif gets all of them in time."""
    change = CHANGES[subject.seed % len(CHANGES)]
    plain, variant = Variant(subject.model), change(subject)
    for kind in ("ode", "ssa", "langevin", "fokker_planck", *(["bifurcation"] if branches else [])):
        title = f"{kind} under another {change.__name__.replace('_', ' ')}"
        first = attempt(title, kind, plain.model, lambda _: None, **_keys(subject, kind, plain))
        if first.misses:
            yield first
            continue

        def check(outcome, kind=kind, first=first):
            before, after = _comparable(first.result, plain), _comparable(outcome.result, variant)
            outcome.holds(
                f"it has {list(after)}, not {list(before)}", before.keys() == after.keys()
            )
            for key in before.keys() & after.keys():
                (value, error), (exact, other) = after[key], before[key]
                rel = _SOLVED if kind == "fokker_planck" else _SAME_PATHS
                slack = 0 if variant.same_paths else ERRORS * math.hypot(error, other)
                outcome.near(key, value, exact, rel, slack)
            outcome.warnings = []  # none is an excuse here

        second = attempt(title, kind, variant.model, check, **_keys(subject, kind, variant))
        second.seconds += first.seconds
        yield second
