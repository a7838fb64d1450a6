"""Every kind on one subject, with default settings, against the oracles.

Exact kinds are allowed only their standard errors. An approximation is right if it is within the
tolerances below, which are those that docs/methods.md states. If it is not, it must warn.
"""

import numpy as np
from scipy.spatial.distance import jensenshannon

from tests.crosscheck import rate_equations
from tests.crosscheck.outcomes import attempt

MOMENTS, TAILS = 0.05, 0.15
REDUCED_MOMENTS, REDUCED_TAILS = 0.10, 0.25
_MOMENT_KEYS = ("mean.P", "sd.P")


def _attempt(subject, title, check, **keys):
    kind = title.split()[0]
    if subject.network.reduction:
        keys["reduction"] = subject.network.reduction
    return attempt(title, kind, subject.model, check, seed=subject.seed, **keys)


def _statistics(subject, outcome, moments, tails, keys=None, prefix=""):
    for key in keys or subject.truth:
        rel = moments if key in _MOMENT_KEYS else tails
        outcome.compare(prefix + key, subject.truth[key], rel)


def _other_species(subject, outcome, rel):
    """The mean and the sd of each that the run reports."""
    values = outcome.result.flat()
    for name in subject.network.initial.keys() - {"P"}:
        for statistic, exact in zip(("mean", "sd"), subject.exact.moments(name), strict=True):
            if values.get(f"{statistic}.{name}") is not None:
                outcome.compare(f"{statistic}.{name}", exact, rel)


def _solved_statistics(subject, outcome, moments, tails):
    _statistics(subject, outcome, moments, tails, [*_MOMENT_KEYS, "fraction_above"])
    outcome.compare("wait_from_reset", subject.truth["wait_mean"], tails)


def _question(subject):
    return {"time": subject.time, "episodes": subject.episodes, "bins": subject.bins}


def _exact_density(subject):
    count, top = (subject.bins["P"][key] for key in ("count", "max"))
    marginal = subject.exact.marginal("P")
    places = np.arange(len(marginal)) // round((top + 0.5) / count)
    return np.bincount(np.minimum(places, count - 1), marginal)


def _bits(p, q):
    return jensenshannon(p, q, base=2) ** 2


def simulated(subject):
    for kind, moments, tails in (("ssa", 0, 0), ("langevin", MOMENTS, TAILS)):

        def check(outcome, moments=moments, tails=tails):
            _statistics(subject, outcome, moments, tails)
            _other_species(subject, outcome, moments)
            outcome.compare("initiation.mean", subject.first_passage, tails)
            bits = _bits(outcome.result.tables["density"]["mass"], _exact_density(subject))
            outcome.near("the density's divergence", bits, 0, 0, 0.02)

        yield _attempt(subject, kind, check, initiation={"start": "initial"}, **_question(subject))


def solved(subject):
    """In two variables, the distribution of a wait takes some seconds, so it is left out."""

    def check(outcome):
        _solved_statistics(subject, outcome, MOMENTS, TAILS)
        _other_species(subject, outcome, MOMENTS)
        if "initiation" in keys:
            outcome.compare("initiation.mean", subject.first_passage, TAILS)

    keys = {"episodes": subject.episodes, "bins": subject.bins}
    if subject.network.dimension == 1:
        keys["initiation"] = {"start": "initial"}
    if subject.network.dimension <= 2:
        yield _attempt(subject, "fokker_planck", check, **keys)


def reduced(subject):
    """The two forms that suit the network least and best, with episodes on every other seed."""

    def check(outcome):
        if "episodes" not in keys:
            _statistics(subject, outcome, REDUCED_MOMENTS, None, _MOMENT_KEYS)
            return
        judge = _solved_statistics if kind == "fokker_planck" else _statistics
        judge(subject, outcome, REDUCED_MOMENTS, REDUCED_TAILS)
        outcome.compare("initiation.mean", subject.first_passage, REDUCED_TAILS)

    if not subject.network.fast:
        return
    best = "burst" if subject.network.motif[0] == "mrna" else "projected"
    pairs = [("fokker_planck", "poisson"), ("fokker_planck", best)]
    pairs += (
        [("ssa", "burst"), ("langevin", "projected")] if best == "burst" else [("ssa", "poisson")]
    )
    for kind, form in pairs:
        keys = {"level": "qssa", "noise": {"form": form}, "time": subject.time}
        if subject.seed % 2:
            keys |= {"episodes": subject.episodes, "initiation": {"start": "initial"}}
        yield _attempt(subject, f"{kind} {form} at qssa", check, **keys)


def deterministic(subject):
    network, end = subject.network, 5.0
    amounts = rate_equations.course(network, end, {"P": 0})(np.linspace(0, end, 5001))[0]
    keys = {"time": {"end": end}, "initial": {"P": 0}}
    for kind, prefix in (("ode", ""), ("levels", "full.")):

        def check(outcome, prefix=prefix):
            outcome.compare(f"{prefix}final.P", amounts[-1], 1e-6)
            outcome.compare(f"{prefix}peak.P", amounts.max(), 1e-5)

        yield _attempt(subject, kind, check, **keys)


def fixed_points(subject):
    network, value = subject.network, subject.network.values["v"]

    def check_plane(outcome):
        points = outcome.result.values["fixed_points"]
        stable = sorted(p["at"]["P"] for p in points if p["type"].startswith("stable"))
        exact = [state[0] for state in subject.attractors]
        same = len(stable) == len(exact) and np.allclose(stable, exact, rtol=1e-5)
        outcome.holds(f"the stable points are {stable}, not {exact}", same)

    def check_branches(outcome):
        table = outcome.result.tables["branches"]
        states = np.array([table[name] for name in network.initial])
        turnover = abs(network.changes.T) @ abs(network.rates(states, counts=False, v=table["v"]))
        residual = abs(network.drift(states, v=table["v"]))
        outcome.holds("a branch is not of fixed points", (residual <= 1e-7 * turnover).all())
        for regime in outcome.result.values["regimes"]:
            count = len(rate_equations.attractors(network, v=(regime["from"] + regime["to"]) / 2))
            outcome.holds(
                f"{regime} has {count}", regime["type"] == ["mono", "bi"][count - 1] + "stable"
            )

    if network.dimension >= 2:
        yield _attempt(subject, "phase_plane", check_plane, time={"end": 5})
    table = {"parameter": "v", "min": value / 3, "max": 3 * value}
    yield _attempt(
        subject, "bifurcation", check_branches, bifurcation=table, observe=list(network.initial)
    )


def near_rest(subject):
    def check(outcome):
        mean, sd = subject.exact.moments("P", subject.exact.counts["P"] <= top)
        outcome.compare("exact.mean.P", mean, 0)
        outcome.compare("exact.sd.P", sd, 0)
        outcome.compare("langevin.mean.P", mean, MOMENTS)
        outcome.compare("langevin.sd.P", sd, MOMENTS)
        outcome.compare("rest.P", subject.attractors[0][0], 1e-5)

    top = subject.enter * (1 if subject.seed % 2 else 40)
    if len(subject.attractors) == 1 and subject.attractors[0][0] < top:
        yield _attempt(subject, "near_rest", check, window={"P": top}, time=subject.time)


def fit(subject):
    def check(outcome):
        _statistics(subject, outcome, 0, 0, prefix="exact.")
        bits = _bits(outcome.result.tables["density_fitted"]["mass"], _exact_density(subject))
        floor = outcome.result.values["sampling_floor_bits"]
        error = outcome.result.values["best"]["js_bits_se"]
        outcome.near(
            "best.js_bits", outcome.result.values["best"]["js_bits"], bits, 0, 4.5 * error + floor
        )

    if level := _level_of_one_variable(subject):
        yield _attempt(subject, "fit", check, level=level, **_question(subject))


def scorecard(subject):
    def check(outcome):
        models = outcome.result.values["models"]
        keys = ["fraction_above", "duration_mean", "duration_sd", "wait_mean"]
        _statistics(subject, outcome, 0, 0, keys, "models.exact.")
        for name, row in models.items():
            for word, key in zip(["fraction", "duration", "spread", "wait"], keys, strict=True):
                if word in row.get("trusted_for", "").split(", "):
                    outcome.compare(f"models.{name}.{key}", subject.truth[key], 0.2, errors=2)
        outcome.warnings = []  # they are about the models that it scores, not about its verdicts

    if level := _level_of_one_variable(subject):
        yield _attempt(subject, "scorecard", check, level=level, **_question(subject))


def _level_of_one_variable(subject):
    return "full" if subject.network.dimension == 1 else "qssa" if subject.network.fast else None


def spectrum(subject):
    network = subject.network
    names = list(network.initial)
    centre = {name: subject.exact.moments(name)[0] for name in names[:2]}

    def check(outcome):
        table = outcome.result.tables["spectrum"]
        seen = table["samples"] > 0
        mean = np.average(table["P"][seen], weights=table["samples"][seen])
        outcome.near("the mean over angles", mean, centre["P"], 0, 0.15 * subject.truth["sd.P"])
        for row in np.flatnonzero(seen):
            state = np.array([table[name][row] for name in names])
            fastest = np.linalg.eigvals(rate_equations.jacobian(network, state)).real.min()
            outcome.near("the fastest eigenvalue", table["eigenvalue1-real"][row], fastest, 1e-6)
        # With a few molecules some angles hold no state at all, and it is right to say so.
        outcome.warnings = [w for w in outcome.warnings if seen.all() or "angles" not in w]

    if network.dimension == len(names) >= 2:
        yield _attempt(subject, "spectrum", check, axes=names[:2], centre=centre, time=subject.time)


def fluctuations(subject):
    def check(outcome):
        outcome.compare("wait_mean", subject.first_passage, 0)
        outcome.compare("langevin.full.wait_mean", subject.first_passage, TAILS)

    if subject.network.motif[0] == "mrna" and subject.exact.counts["M"].max() <= 40:
        keys = {"episodes": subject.episodes, "time": {"end": 20 * subject.first_passage}}
        yield _attempt(subject, "fluctuations", check, **keys)


ALWAYS = [simulated, solved, reduced, deterministic]
IN_TURN = [[fixed_points], [near_rest, spectrum], [fit, fluctuations], [scorecard]]  # dearer
