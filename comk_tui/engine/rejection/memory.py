"""The rejection step's view of its two arguments: the tables, and the cell's one column."""

from typing import Any, NamedTuple

from numba import int64, types
from numba.extending import intrinsic

from comk_tui.engine.layout import PER_QUANTITY, QUANTITIES
from comk_tui.engine.maths import inlined
from comk_tui.engine.rejection.tables import Lists, Sizes, Tables

BEGUN, FIRED = 0, 1  # in `Cell.notes`: 1 after the first step, and the last reaction's number
_SIZES = len(Sizes._fields)


class Cell(NamedTuple):
    """Pointers into the column. The first registers are the state's own rows."""

    rows: Any
    values: Any  # by register
    low: Any  # by register: its interval
    high: Any
    least: Any  # by reaction: the lower bound
    tree: Any  # node n is the sum of nodes 2n and 2n + 1, and the leaves are the upper bounds
    settled: Any  # by quantity: the clock up to which its moments are complete
    pending: Any  # by assigned variable: its new value
    notes: Any
    escaped: Any  # room to list the variables that have left their intervals


@intrinsic
def _after(_: Any, pointer: Any, count: Any) -> Any:
    """The pointer, `count` items on."""
    return pointer(pointer, int64), lambda _, builder, __, args: builder.gep(args[0], args[1:])


@intrinsic
def _as_ints(_: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(int64)(pointer), generate


@inlined
def _array(packed: Any, index: int) -> Any:
    return _after(packed, _as_ints(packed)[_SIZES + index])


@inlined
def _lists(packed: Any, index: int) -> Lists:
    return Lists(_as_ints(_array(packed, index)), _as_ints(_array(packed, index + 1)))


@inlined
def unpack_tables(c: Any) -> Tables:
    """The tables, which follow the burn-in and the end among the constants."""
    packed = _after(c, 2)
    n = _as_ints(packed)
    return Tables(
        sizes=Sizes(n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9]),
        code=_lists(packed, 0),
        inputs=_lists(packed, 2),
        readers=_lists(packed, 4),
        changed=_lists(packed, 6),
        shown_in=_lists(packed, 8),
        results=_as_ints(_array(packed, 10)),
        assigned=_as_ints(_array(packed, 11)),
        changes=_array(packed, 12),
        weights=_array(packed, 13),
        constants=_array(packed, 14),
        origins=_array(packed, 15),
        caps=_array(packed, 16),
    )


@inlined
def unpack_cell(x: Any, sizes: Sizes) -> Cell:
    """The parts of the column, in the order of `Cell`."""
    values = _after(x, QUANTITIES + PER_QUANTITY * sizes.quantities)
    low = _after(values, sizes.registers)
    high = _after(low, sizes.registers)
    least = _after(high, sizes.registers)
    tree = _after(least, sizes.reactions)
    settled = _after(tree, 2 * sizes.leaves)
    pending = _after(settled, sizes.quantities)
    notes = _after(pending, sizes.assigned)
    escaped = _as_ints(_after(notes, 2))
    return Cell(x, values, low, high, least, tree, settled, pending, notes, escaped)
