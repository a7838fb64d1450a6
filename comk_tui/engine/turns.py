"""Which of a block's cells have the lanes. A cell's path is the same whenever its turn comes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from comk_tui.arrays import Floats
from comk_tui.engine import layout as at
from comk_tui.engine.maths import inlined

if TYPE_CHECKING:
    from comk_tui.engine.recorder import Instructions, Record

# A followed cell may take this many times the steps that it took to the end, and so many more.
_STEPS_FACTOR, _SPARE_STEPS = 4, 1e6


@inlined
def take_turns(given: Instructions, record: Record) -> None:
    """Once there is room for all the cells that are left, give the lanes to those furthest behind.

    They then finish together, and so the lanes stay full to the block's end.
    """
    x, counters = record.lanes, record.counters
    if counters[at.ACTIVE] + len(given.streams) - counters[at.NEXT_CELL] > x.shape[1]:
        return
    while counters[at.NEXT_CELL] < len(given.streams):
        _begin_cell(given, record)
    while counters[at.ACTIVE] > given.lanes:
        ahead, behind = 0, given.lanes
        for column in range(counters[at.ACTIVE]):
            if column < given.lanes and _lead(x, column) > _lead(x, ahead):
                ahead = column
            if column >= given.lanes and _lead(x, column) < _lead(x, behind):
                behind = column
        if not _lead(x, behind) < _lead(x, ahead):
            break
        for row in range(len(x)):
            x[row, ahead], x[row, behind] = x[row, behind], x[row, ahead]


@inlined
def _lead(x: Floats, column: int) -> Any:
    """How far a cell has come. One that is followed has no known end, so it never waits."""
    return -1.0 if x[at.CLOSING_PASS, column] > 0 else x[at.UNTIL, column]


@inlined
def fill_lanes(given: Instructions, record: Record) -> Any:
    """Give free lanes waiting or new cells, or close the gaps. Returns the lanes in use."""
    x, counters = record.lanes, record.counters
    lanes, lane = given.lanes, 0
    while lane < min(counters[at.ACTIVE], lanes):
        if x[at.CELL, lane] >= 0 and not out_of_steps(record, lane):
            lane += 1
        else:
            counters[at.ACTIVE] -= 1
            for row in range(len(x)):
                x[row, lane] = x[row, counters[at.ACTIVE]]
    while counters[at.ACTIVE] < lanes and counters[at.NEXT_CELL] < len(given.streams):
        _begin_cell(given, record)
    return min(counters[at.ACTIVE], lanes)


@inlined
def excuse_waiting(record: Record, first: int, passes: int) -> None:
    """Steps are counted in passes, and the cells that wait for a lane have had no part in these."""
    x = record.lanes
    for column in range(first, record.counters[at.ACTIVE]):
        x[at.FIRST_PASS, column] += passes
        if x[at.CLOSING_PASS, column] > 0:
            x[at.CLOSING_PASS, column] += passes


@inlined
def _begin_cell(given: Instructions, record: Record) -> None:
    x, counters = record.lanes, record.counters
    column, cell = counters[at.ACTIVE], counters[at.NEXT_CELL]
    for row in range(len(x)):
        x[row, column] = given.start[row]
    for word in range(4):
        x[at.RANDOM + word, column] = given.streams[cell, word]
    x[at.CELL, column], x[at.FIRST_PASS, column] = cell, counters[at.PASSES]
    counters[at.ACTIVE], counters[at.NEXT_CELL] = column + 1, cell + 1


@inlined
def out_of_steps(record: Record, lane: int) -> bool:
    """Whether a followed cell has had its share. One that explodes never reaches the horizon."""
    first, closing = record.lanes[at.FIRST_PASS, lane], record.lanes[at.CLOSING_PASS, lane]
    allowed = _STEPS_FACTOR * (closing - first) + _SPARE_STEPS
    return bool(closing > 0 and record.counters[at.PASSES] - closing > allowed)
