"""The step of Gillespie's direct method (J. Phys. Chem. 81:2340, 1977), without a branch.

The wait is −ln u₁ / a₀, and the reaction is the first whose running sum of propensities exceeds
u₂ a₀. A burst of mean b has ⌊ln u₃ / ln(b/(1 + b))⌋ molecules. Counts are floats, which hold whole
numbers exactly up to 2^53.
"""

from collections.abc import Sequence

from comk_tui.kernels.source import KernelWriter, lower
from comk_tui.model.expression import ONE, TIME, ZERO, Expr, apply, number, symbol, where_less
from comk_tui.reduction.jumps import Channel
from comk_tui.reduction.switching import Switching


def direct_method(
    writer: KernelWriter, channels: Sequence[Channel], switching: Switching | None
) -> None:
    laws = lower([channel.propensity for channel in channels], writer.constants, exact_zeros=True)
    checked = [j for j, channel in enumerate(channels) if not channel.safe]

    running, total = {}, ZERO
    for j, law in enumerate(laws):
        fused = law.op == "*" and j not in checked and total is not ZERO
        total = running[f"sum{j}"] = apply("fma", *law.args, total) if fused else total + law
    outputs = writer.assign(running | {f"a{j}": laws[j] for j in checked} | writer.values())
    sums = outputs[: len(laws)]
    writer.write(
        f"total = fabs(sum{len(laws) - 1})  # the wait for a total of -0 must not be negative",
        "valid = total < inf",
        *(f"valid &= a{j} >= 0" for j in checked),
        "fault = where(valid, 0, BAD_RATE)",
        "since = x[UNTIL * LANES + i]",
        "until = since - vector_log(uniform(x, i)) / total",
        "pick = where(valid, uniform(x, i) * total, inf)  # inf picks nothing",
    )
    state = {name: symbol(name) for name in writer.variables}
    if switching:
        parts = {
            "firing": switching.firing,
            "culprit": switching.culprit,
            "change": switching.next_change,
        }
        parts |= {f"set{row}": expr for row, expr in enumerate(switching.updates.values())}
        state |= dict(zip(switching.updates, writer.assign(parts)[3:], strict=True))
        state[TIME] = writer.local("until")
        writer.write(
            "change = where(firing > 0, since, change)",
            "pick = where(until < change, pick, inf)",
            "until = where(until < change, until, change)",
            "fault = where(firing > 0, where(culprit > 0, BAD_RATE - culprit, 0), fault)",
        )
    if any(channel.burst_size for channel in channels):
        writer.write("draw = vector_log(uniform(x, i))")
    pick, fault, draw = map(writer.local, ("pick", "fault", "draw"))

    def picked(values: Sequence[Expr], none: Expr) -> Expr:
        """The value of the reaction that fired, with one comparison for each run of equal ones."""
        expr = following = none
        for value, running_sum in zip(values[::-1], sums[::-1], strict=True):
            if value is not following:
                expr, following = where_less(pick, running_sum, value, expr), value
        return expr

    shortfalls = [fault] * len(laws)
    for j in checked:
        for name, change in zip(writer.variables, channels[j].change, strict=False):
            if change < 0:
                shortfalls[j] = where_less(symbol(name), -change, j + 1, shortfalls[j])
    if (shortfall := picked(shortfalls, fault)) is not fault:
        writer.assign({"fault": shortfall})
    sizes = [
        apply("floor", draw * (ONE / apply("log", mean / (mean + 1)))) if mean else ONE
        for mean in (channel.burst_size for channel in channels)
    ]
    for row, name in enumerate(writer.variables[: len(channels[0].change)]):
        state[name] += picked(
            [number(c.change[row]) * size for c, size in zip(channels, sizes, strict=True)], ZERO
        )
    writer.store(list(state.values()))
