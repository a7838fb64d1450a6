"""A level as a jump process on whole numbers of molecules, which can be simulated exactly."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from comk_tui.dynamics.clock import Clock
from comk_tui.dynamics.events import EventStep, event_step
from comk_tui.dynamics.exchanges import net_fluxes
from comk_tui.dynamics.noise import Burst
from comk_tui.dynamics.system import System
from comk_tui.dynamics.undefined import zero_without_reactants
from comk_tui.errors import InputError
from comk_tui.model.expression import TIME, ZERO, Expr, substitute, symbol, weighted_sum, where_less
from comk_tui.units import nearest_whole

LARGEST_COUNT = 2**50  # floats hold whole numbers up to 2^53
_ROUNDING = 0.01  # of an initial amount, which system_size may take to a whole number


@dataclass(frozen=True)
class Channel:
    """One way in which the state can jump: a reaction, or a burst."""

    label: str
    propensity: Expr
    change: dict[int, float]  # of the variables that it changes, by their index
    safe: bool  # whether it can neither be negative nor take what is not there
    burst_size: Expr | None = None  # the mean of a geometric number, which multiplies the change


@dataclass(frozen=True)
class JumpProcess:
    """All that an exact method needs, with amounts in molecules."""

    initial: dict[str, float]  # the system's variables, in molecules, and then any others
    channels: list[Channel]
    quantities: list[Expr]  # in the model's own unit
    event_step: EventStep | None


def jump_process(system: System, names: Sequence[str], bursts: Sequence[Burst] = ()) -> JumpProcess:
    """The system as jumps, with `names` as its recorded quantities.

    With Ω for system_size, a variable x has Ω x molecules, and a flux f the propensity Ω f.
    """
    model, size, clock = system.model, system.model.system_size, Clock()
    amounts = {name: symbol(name) / size for name in system.variables if size != 1}

    def in_molecules(exprs: Iterable[Expr]) -> list[Expr]:
        return substitute(exprs, amounts)

    def steady(expr: Expr) -> Expr:
        return clock.steady(in_molecules([expr])[0])

    found = [
        replace(
            channel,
            propensity=size * steady(channel.propensity),
            burst_size=channel.burst_size and steady(channel.burst_size),
        )
        for channel in _channels(system, bursts)
    ]
    quantities = [steady(system.quantity(name)) for name in names]
    counts = set(counted_variables(system))
    initial = {
        name: _count(name, amount, size) if name in counts else amount * size
        for name, amount in zip(system.variables, system.initial.tolist(), strict=True)
    }
    laws = [law for c in found for law in (c.propensity, c.burst_size or ZERO)]
    timed = any(TIME in expr.symbols for expr in [*quantities, *laws])
    if not (model.events or timed):
        return JumpProcess(initial, found, quantities, None)
    events = []
    for event in system.events:
        trigger, priority, *values = in_molecules(event.expressions)
        scaled = {
            n: v * (size if n in initial else 1)
            for n, v in zip(event.assignments, values, strict=True)
        }
        events.append(replace(event, trigger=trigger, priority=priority, assignments=scaled))
    step = event_step(events, counts, clock)
    others = {name: system.constants[name] for name in model.switched} | {TIME: 0.0}
    return JumpProcess(initial | others | step.memory, found, quantities, step)


def mean_rates(system: System, bursts: Sequence[Burst] = ()) -> list[Expr]:
    """The drift of whole molecules, Σ change × propensity, for each variable."""
    rates = propensities_of(system)
    replaced = {j for burst in bursts for j in burst.reactions}
    kept = [ZERO if j in replaced else rate for j, rate in enumerate(rates)]
    drift = system.drift_with(kept)
    for burst in bursts:
        drift[burst.variable] += _burst_rate(burst, rates) * burst.size
    return drift


def propensities_of(system: System) -> list[Expr]:
    """Each reaction's, in amounts per unit time. A fast exchange has only its net flux."""
    model, net = system.model, net_fluxes(system)
    # An eliminated species is a mean, not a count, so its powers are not falling factorials.
    counts = system.variables if system.solved else model.species
    molecule = {name: (name in counts) / model.system_size for name in model.species}
    laws = substitute([r.propensity(molecule) for r in model.reactions], system.species)
    return [net.get(j, law) for j, law in enumerate(laws)]


def _burst_rate(burst: Burst, propensities: Sequence[Expr]) -> Expr:
    return weighted_sum([1] * len(burst.starts), [propensities[j] for j in burst.starts])


def counted_variables(system: System) -> list[str]:
    """Those that reactions change. A constant one, such as a boundary species, may be 0.5."""
    sides = [reaction.reactants for reaction in system.model.reactions if reaction.mass_action]
    taken_in_pairs = {name for side in sides for name, count in side.items() if count > 1}
    return [
        name
        for name, changes in zip(system.variables, system.changes, strict=True)
        if changes or name in taken_in_pairs
    ]


def _count(name: str, amount: float, size: float) -> float:
    molecules = amount * size
    whole = nearest_whole(molecules)
    if (
        whole is None
        and size != 1
        and abs(round(molecules) - molecules) <= _ROUNDING * abs(molecules)
    ):
        whole = round(molecules)
    if whole is None or whole > LARGEST_COUNT:
        raise InputError(
            f"is {molecules} molecules, but exact simulation needs a whole number, up to "
            f"{LARGEST_COUNT:.0e}; for a model in concentrations, set system_size",
            f"initial.{name}",
        )
    return float(whole)


def _channels(system: System, bursts: Sequence[Burst]) -> list[Channel]:
    """At a reduced level, the reactions that change a variable, with the rest at steady state."""
    model, full = system.model, system.level == "full"
    molecule = dict.fromkeys(model.species, 1 / model.system_size)
    reduced = [] if full else propensities_of(system.truncated())
    replaced, found = {j for burst in bursts for j in burst.reactions}, []
    for j, (reaction, change) in enumerate(
        zip(model.reactions, _changes_by_reaction(system), strict=True)
    ):
        expr = reaction.propensity(molecule)
        if full:
            fixed = reaction.law.symbols.isdisjoint([TIME, *model.switched])
            safe = reaction.mass_action and fixed and model.signed.isdisjoint(reaction.reactants)
            expr = zero_without_reactants(expr, reaction, model)
            found.append(Channel(str(reaction), expr, change, safe))
        elif change and j not in replaced:
            expr = reduced[j]
            for row, step in change.items():
                if step < 0 and not model.may_be_negative(name := system.variables[row]):
                    expr = where_less(symbol(name), (-step - 0.5) / model.system_size, 0, expr)
            found.append(Channel(str(reaction), expr, change, safe=False))
    for burst in bursts:
        axis = {burst.variable: 1.0}
        rate = _burst_rate(burst, reduced)
        found.append(Channel(f"the making of {burst.catalyst}", rate, axis, False, burst.size))
    return found or [Channel("nothing", ZERO, {}, safe=True)]


def _changes_by_reaction(system: System) -> list[dict[int, float]]:
    changes: list[dict[int, float]] = [{} for _ in system.model.reactions]
    for row, by_reaction in enumerate(system.changes):
        for j, change in by_reaction.items():
            changes[j][row] = change
    return changes
