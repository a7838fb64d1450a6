"""The sorts of array that the solver's dataclasses may hold, and sparse matrices made of them."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

# Each has the type of its elements and its number of dimensions. Indices are unsigned, which
# spares machine code the test for counting from the end.
Vector = Annotated[NDArray[Any], np.float64, 1]
Matrix = Annotated[NDArray[Any], np.float64, 2]
Flags = Annotated[NDArray[Any], np.bool_, 1]
Counts = Annotated[NDArray[Any], np.int64, 1]
Indices = Annotated[NDArray[Any], np.uint32, 1]
IndexRows = Annotated[NDArray[Any], np.uint32, 2]


@dataclass(frozen=True, eq=False)
class IndexLists:
    """Lists of indices, end to end: list k is `items[starts[k] : starts[k + 1]]`.

    As the pattern of a sparse matrix, it has the columns of each row.
    """

    starts: Counts
    items: Indices

    @staticmethod
    def of(lists: Sequence[Collection[int]]) -> "IndexLists":
        starts = np.array([0, *itertools.accumulate(map(len, lists))], dtype=np.int64)
        return IndexLists(starts, np.fromiter(itertools.chain.from_iterable(lists), np.uint32))


def span(lists: IndexLists, index: int) -> range:
    """The places of one list among the items."""
    return range(lists.starts[index], lists.starts[index + 1])


def copy(source: Vector, target: Vector) -> None:
    """Fill the target from the start of the source."""
    for i in range(len(target)):
        target[i] = source[i]
