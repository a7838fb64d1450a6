"""The direct method for one cell at a time: branch to the reaction, and update what it changed."""

from collections.abc import Sequence

from comk_tui.dynamics.jumps import Channel
from comk_tui.engine.scalar import ScalarWriter
from comk_tui.methods.ssa.direct import GROUP, RunningSums, check_counts, shortfall
from comk_tui.model.expression import symbol


def scalar_step(writer: ScalarWriter, channels: Sequence[Channel], capped: Sequence[str]) -> None:
    """Write one step, for channels without bursts. `capped` is as in `lanes_step`."""
    sums = RunningSums(writer, channels)
    writer.assign(sums.parts())
    writer.begin_steps()
    writer.uniform("u1", "u2")
    writer.write("log_u1 = vector_log(u1)")
    sums.add_up()
    sums.draw()
    writer.assign(writer.values())
    writer.record()
    for first in range(0, len(channels), GROUP):
        group = range(len(channels))[first : first + GROUP]
        with writer.branch(f"{'elif' if first else 'if'} pick < sum{group[-1]}"):
            for j in group:
                with writer.branch(_test(j, group)):
                    _fire(writer, sums, channels[j], j + 1)
    check_counts(writer, capped, len(channels) + 1)


def _test(j: int, group: range) -> str:
    if j == group[0]:
        return f"if pick < sum{j}"
    return "else" if j == group[-1] else f"elif pick < sum{j}"


def _fire(writer: ScalarWriter, sums: RunningSums, channel: Channel, code: int) -> None:
    changes = {writer.variables[row]: change for row, change in channel.change.items()}
    writer.fail(shortfall(writer, channel, code))
    writer.store({name: symbol(name) + change for name, change in changes.items()})
    writer.assign(sums.parts(changes))
