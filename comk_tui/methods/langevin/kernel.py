"""The Euler-Maruyama step, x ← x + drift Δt + Σ direction √(variance Δt) N(0, 1).

It follows Itô's convention, and has weak order 1.

The rule at zero depends on the noise. Where each variable has a noise of its own, a step below zero
is reflected, as at the walls of the Fokker-Planck solver.

The chemical Langevin equation has full truncation (Lord, Koekkoek and van Dijk, Quant. Finance
10:177, 2010). A variable may step below zero, but counts as zero in the drift, the noise and the
records, until the drift brings it back. Unlike reflection, this creates no molecules, so
conservation laws hold and the means of linear networks are right. The N − G of a rate such as
k (N − G) is a species in all but name, so it too may step below zero, and then has no noise.

A path may cross a threshold and come back between two steps, which makes waits too long by a share
of order √Δt. So an episode begins or ends once its quantity is within 0.5826 s of the threshold,
where s is the deviation of its step (Gobet and Menozzi, Stoch. Proc. Appl. 120:130, 2010). That
leaves an error of higher order. The values themselves, and so the density, are not touched.
"""

from collections.abc import Sequence
from dataclasses import replace

from comk_tui.dynamics.noise import Source
from comk_tui.dynamics.system import System
from comk_tui.engine.lowering import lower
from comk_tui.engine.simulation import Recording
from comk_tui.engine.source import Kernel, KernelWriter
from comk_tui.model.calculus import jacobian
from comk_tui.model.directions import subtracts
from comk_tui.model.expression import Expr, apply, number, symbol, walk, weighted_sum
from comk_tui.model.reaction import Reaction

_STEP, _WIDEST = "(step)", "(widest margin)"
OVERSHOOT = 0.5826  # −ζ(½)/√(2π): by how many deviations a Gaussian walk overshoots a far level


def euler_maruyama(
    system: System,
    sources: Sequence[Source],
    step: float,
    recording: Recording,
    *,
    reflect: bool,
) -> Kernel:
    """The kernel that takes steps of this size, for this recording.

    `sources` are those of `for_noise(system)`. The drift is that of the truncated system.
    """
    truncated, constants, dt = system.truncated(), system.constants | {_STEP: step}, symbol(_STEP)
    episodic = recording.episodic
    if episodic >= 0:  # margins that overlapped would begin and end an episode at every step
        apart = 1e100 if recording.stop else min(recording.enter - recording.reset, 1e100)
        constants[_WIDEST] = apart / 2
    quantities = [truncated.quantity(name) for name in recording.names]
    initial = dict(zip(system.variables, system.initial, strict=True))
    writer = KernelWriter(initial, constants, quantities, len(recording.edges))
    kicks = [
        _deviation(source.variance) * (apply("sqrt", dt) * normal)
        for source, normal in zip(sources, writer.normals(len(sources)), strict=True)
    ]
    moved = [
        symbol(name)
        + drift * dt
        + weighted_sum([source.direction[row] for source in sources], kicks)
        for row, (name, drift) in enumerate(zip(system.variables, truncated.drift, strict=True))
    ]
    lowest = system.lowest
    for reaction, flux in zip(system.model.reactions, truncated.fluxes, strict=True):
        if _limits_itself(reaction) and not reflect:
            lowest = apply("min", lowest, flux)
    for row, name in enumerate(system.variables if reflect else ()):
        if not system.model.may_be_negative(name):
            lowest, moved[row] = apply("min", lowest, moved[row]), apply("abs", moved[row])
    *moved, lowest, clamped = lower([*moved, lowest, system.unphysical], constants)
    outputs = {f"moved{row}": expr for row, expr in enumerate(moved)}
    values = dict(zip(writer.values(), lower(quantities, constants), strict=True))
    if episodic >= 0:
        variance = variance_of(system, sources, recording.names[episodic])
        margin = apply("min", variance * (dt * OVERSHOOT**2), symbol(_WIDEST) ** 2)
        (values["margin_squared"],) = lower([margin], constants)
    moved = writer.assign(outputs | {"lowest": lowest, "clamped": clamped, "dt": dt} | values)
    writer.write(
        f"valid = {' + '.join(f'fabs({name})' for name in outputs)} < 1e100",
        "fault = where(valid, 0, BAD_RATE)",
    )
    writer.count_step("count")
    writer.write("since, until = count * dt, (count + 1) * dt")
    writer.tally(below_zero="where(lowest < 0, 1, 0)", clamped="where(until > burn_in, clamped, 0)")
    valid = writer.local("valid")
    # After a fault the state stays, so that the message can say what was wrong with it.
    writer.store(
        {
            name: apply("where", valid, new, symbol(name))
            for name, new in zip(initial, moved, strict=False)
        }
    )
    writer.next_loop()
    writer.record(margin_of=episodic)
    return writer.finish("Euler-Maruyama")


def for_noise(system: System) -> System:
    """The truncated system, in which a rate that has run past its own zero is zero."""
    reactions = tuple(
        replace(r, law=apply("max", r.law, 0)) if _limits_itself(r) else r
        for r in system.model.reactions
    )
    return replace(system, model=replace(system.model, reactions=reactions)).truncated()


def _limits_itself(reaction: Reaction) -> bool:
    """Whether its rate subtracts with what it changes, as k (N − G) and k P (P − 1) do."""
    changed = reaction.taken | reaction.made
    return any(subtracts(node) and node.symbols & changed for node in walk([reaction.law]))


def variance_of(system: System, sources: Sequence[Source], name: str) -> Expr:
    """The variance per unit time of a quantity q: Σ (∇q · direction)² variance, over sources."""
    (gradient,) = jacobian([system.quantity(name)], system.variables)
    gains = [weighted_sum(source.direction, gradient) for source in sources]
    terms = [gain * gain * source.variance for gain, source in zip(gains, sources, strict=True)]
    return weighted_sum([1] * len(terms), terms)


def _deviation(variance: Expr) -> Expr:
    squared = variance.op == "^" and variance.args[1] is number(2)
    return variance.args[0] if squared else apply("sqrt", variance)
