"""The step of Gillespie's direct method (J. Phys. Chem. 81:2340, 1977), without a branch.

The wait is −ln u₁ / a₀, and the reaction is the first whose running sum of propensities exceeds
u₂ a₀. Counts are floats, which hold whole numbers exactly up to 2^53.
"""

from collections.abc import Sequence

from comk_tui.kernels.source import Kernel, KernelWriter, lower
from comk_tui.model.expression import ZERO, Expr, apply, number, symbol, where_less
from comk_tui.model.network import Model


def direct_method(model: Model, quantities: Sequence[Expr], watched: int) -> Kernel:
    writer = KernelWriter(model.species, model.parameters, quantities, watched)
    laws = lower([r.propensity for r in model.reactions], model.parameters, exact_zeros=True)
    # Mass action cannot be negative, nor take what is not there. Other laws are checked.
    checked = [j for j, reaction in enumerate(model.reactions) if not reaction.mass_action]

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
    pick, fault = writer.local("pick"), writer.local("fault")

    def picked(values: Sequence[Expr], none: Expr) -> Expr:
        """The value of the reaction that fired, with one comparison for each run of equal ones."""
        expr = following = none
        for value, running_sum in zip(values[::-1], sums[::-1], strict=True):
            if value is not following:
                expr, following = where_less(pick, running_sum, value, expr), value
        return expr

    changes = model.stoichiometry
    shortfalls = [fault] * len(laws)
    for j in checked:
        for name, change in zip(model.species, changes[:, j], strict=True):
            if change < 0:
                shortfalls[j] = where_less(symbol(name), -change, j + 1, shortfalls[j])
    if (shortfall := picked(shortfalls, fault)) is not fault:
        writer.assign({"fault": shortfall})
    writer.store(
        [
            symbol(name) + picked([number(change) for change in row], ZERO)
            for name, row in zip(model.species, changes, strict=True)
        ]
    )
    return writer.finish("the direct method")
