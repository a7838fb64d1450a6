"""Cutting a step into short loops over the lanes, which hand their results on in rows.

One long loop is bound by latency: a logarithm, the running sums and the pick form a chain that is
too long for the processor to work on two vectors at once. It overlaps those of a short loop well.
"""

import ast
import functools
from collections.abc import Mapping, Sequence


def place(row: int | str) -> str:
    """The code for the lane's place in a row."""
    return f"x[{row} * COLUMNS + i]"


def join_loops(
    loops: Sequence[Sequence[str]], homes: Mapping[str, int | str], spare: int
) -> tuple[list[list[str]], int]:
    """Add the loads and stores that carry variables, which must be floats, from loop to loop.

    A variable with a row in `homes` is always kept there. Others get rows from `spare` on, if a
    later loop reads them. Returns the loops, and how many of those rows they use.
    """
    names = [_inputs_and_outputs("\n".join(loop)) for loop in loops]
    rows, assigned = dict(homes), set[str]()
    for inputs, outputs in names:
        for name in inputs:
            if name in assigned and name not in rows and name != "attention":  # all lanes share it
                rows[name] = spare + len(rows) - len(homes)
        assigned.update(outputs)
    joined = []
    for index, (loop, (inputs, outputs)) in enumerate(zip(loops, names, strict=True)):
        wanted = {*homes, *(name for later, _ in names[index + 1 :] for name in later)}
        loads = [f"{name} = {place(rows[name])}" for name in inputs if name in rows]
        stores = [
            f"{place(rows[name])} = {name}" for name in outputs if name in wanted and name in rows
        ]
        joined.append([*loads, *loop, *stores])
    return joined, len(rows) - len(homes)


@functools.lru_cache(maxsize=64)  # for runs that differ in their values alone
def _inputs_and_outputs(code: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names that simple statements read before they assign them, and those that they assign."""
    inputs: dict[str, None] = {}  # sets that keep their order
    outputs: dict[str, None] = {}
    for statement in ast.parse(code).body:
        names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        updates = isinstance(statement, ast.AugAssign)
        read = [name.id for name in names if updates or isinstance(name.ctx, ast.Load)]
        inputs |= dict.fromkeys(name for name in read if name not in outputs)
        outputs |= dict.fromkeys(name.id for name in names if isinstance(name.ctx, ast.Store))
    return tuple(inputs), tuple(outputs)
