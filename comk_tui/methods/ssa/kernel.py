"""The step of Gillespie's direct method (J. Phys. Chem. 81:2340, 1977), without a branch.

The wait is −ln u₁ / a₀, and the reaction is the first whose running sum of propensities exceeds
u₂ a₀. A burst of mean b has ⌊ln u₃ / ln(b/(1 + b))⌋ molecules. Counts are floats, which hold whole
numbers exactly up to 2^53.
"""

from collections.abc import Sequence
from functools import partial, reduce

from comk_tui.dynamics.events import LOT, EventStep
from comk_tui.dynamics.jumps import Channel
from comk_tui.engine.source import KernelWriter, lower
from comk_tui.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    number,
    substitute,
    symbol,
    where_less,
)

MAX_COUNT = "(max_count)"  # the constant that capped variables must not pass


def direct_method(
    writer: KernelWriter,
    channels: Sequence[Channel],
    events: EventStep | None,
    capped: Sequence[str] = (),
) -> None:
    """Write one step: draw the wait and the reaction, let events come first, and jump.

    A step that takes one of `capped` above `MAX_COUNT` has the fault of a reaction after the last.
    """
    sums = _draw_reaction(writer, channels)
    state = {name: symbol(name) for name in writer.variables}
    if events:
        state |= _interrupt(writer, events)
    if any(channel.burst_size for channel in channels):
        writer.write("draw = vector_log(uniform(x, i))")
    _check_reactants(writer, channels, sums)
    sizes = [_size(channel, writer.local("draw")) for channel in channels]
    for row, name in enumerate(writer.variables[: len(channels[0].change)]):
        changes = [number(c.change[row]) * size for c, size in zip(channels, sizes, strict=True)]
        state[name] += _picked(writer, sums, changes, ZERO)
    if capped:
        new = writer.assign({f"new{row}": state[name] for row, name in enumerate(capped)})
        state |= dict(zip(capped, new, strict=True))
        _check_counts(writer, new, len(channels) + 1)
    writer.store(list(state.values()))


def _draw_reaction(writer: KernelWriter, channels: Sequence[Channel]) -> list[Expr]:
    """Set `since`, `until`, `pick` and `fault`. Returns the running sums of the propensities."""
    laws = lower([channel.propensity for channel in channels], writer.constants, exact_zeros=True)
    checked = {f"a{j}": laws[j] for j, channel in enumerate(channels) if not channel.safe}
    running, total = {}, ZERO
    for j, (law, channel) in enumerate(zip(laws, channels, strict=True)):
        fused = law.op == "*" and channel.safe and total is not ZERO
        total = running[f"sum{j}"] = apply("fma", *law.args, total) if fused else total + law
    outputs = writer.assign(running | checked | writer.values())
    writer.write(
        f"total = fabs(sum{len(laws) - 1})  # the wait for a total of -0 must not be negative",
        "valid = total < inf",
        *(f"valid &= {propensity} >= 0" for propensity in checked),
        "fault = where(valid, 0, BAD_RATE)",
    )
    writer.read_time("since")
    writer.write(
        "until = since - vector_log(uniform(x, i)) / total",
        "pick = where(valid, uniform(x, i) * total, inf)  # inf picks nothing",
    )
    return outputs[: len(laws)]


def _interrupt(writer: KernelWriter, events: EventStep) -> dict[str, Expr]:
    """End the step early, and with no reaction, at an event or where a rate switches.

    Returns the new values of the variables that this changes.
    """
    signals = {"firing": events.firing, "culprit": events.culprit, "change": events.next_change}
    values = {f"set{row}": expr for row, expr in enumerate(events.updates.values())}
    outputs = signals | values
    if LOT in events.firing.symbols:
        writer.write("lot = uniform(x, i)")
        drawn = substitute(outputs.values(), {LOT: writer.local("lot")})
        outputs = dict(zip(outputs, drawn, strict=True))
    updates = writer.assign(outputs)[len(signals) :]
    writer.write(
        "change = where(firing > 0, since, change)",
        "pick = where(until < change, pick, inf)",
        "until = where(until < change, until, change)",
        "fault = where(firing > 0, where(culprit > 0, BAD_RATE - culprit, 0), fault)",
    )
    return dict(zip(events.updates, updates, strict=True)) | {TIME: writer.local("until")}


def _check_reactants(writer: KernelWriter, channels: Sequence[Channel], sums: list[Expr]) -> None:
    """Set `fault` to the number of the reaction that fired, if it takes more than there is."""
    fault = writer.local("fault")
    shortfalls = [fault] * len(channels)
    for j, channel in enumerate(channels):
        for name, change in zip(writer.variables, channel.change, strict=False):
            if change < 0 and not channel.safe:
                shortfalls[j] = where_less(symbol(name), -change, j + 1, shortfalls[j])
    if (shortfall := _picked(writer, sums, shortfalls, fault)) is not fault:
        writer.assign({"fault": shortfall})


def _check_counts(writer: KernelWriter, counts: Sequence[Expr], code: int) -> None:
    """Set `fault` to `code` if a count is above `MAX_COUNT`, and nothing else is wrong."""
    fault, largest = writer.local("fault"), reduce(partial(apply, "max"), counts)
    passed = where_less(symbol(MAX_COUNT), largest, code, fault)
    writer.assign({"fault": apply("where", apply("==", fault, 0), passed, fault)})


def _size(channel: Channel, log_uniform: Expr) -> Expr:
    """What multiplies the channel's change: 1, or a geometric number for a burst."""
    if (mean := channel.burst_size) is None:
        return ONE
    return apply("floor", log_uniform * (ONE / apply("log", mean / (mean + 1))))


def _picked(writer: KernelWriter, sums: list[Expr], values: Sequence[Expr], none: Expr) -> Expr:
    """The value of the reaction that fired, with one comparison for each run of equal ones."""
    expr = following = none
    for value, running_sum in zip(values[::-1], sums[::-1], strict=True):
        if value is not following:
            expr, following = where_less(writer.local("pick"), running_sum, value, expr), value
    return expr
