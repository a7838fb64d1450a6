"""Writing a kernel for one cell at a time, which may branch, and keeps its state in registers."""

import contextlib
from collections.abc import Iterator

from comk_tui.engine.loops import place
from comk_tui.engine.source import Kernel, KernelWriter


class ScalarWriter(KernelWriter):
    """What comes before `begin_steps` is run once for many steps. Variables last between steps."""

    algorithm, columns = "scalar", 1

    def next_loop(self) -> None:
        """One lane has no loops to cut."""

    def begin_steps(self) -> None:
        """The statements that follow are those of a step."""
        self._loops.append([])

    @contextlib.contextmanager
    def branch(self, header: str) -> Iterator[None]:
        """Put what is written meanwhile under an `if` or an `else`."""
        self.write(f"{header}:")
        lines, first = self._loops[-1], len(self._loops[-1])
        yield
        lines[first:] = [f"    {line}" for line in lines[first:] or ["pass"]]

    def finish(self, title: str) -> Kernel:
        """Put the loop over steps around it all."""
        before, body = self._loops
        loads = [f"{name} = {place(row)}" for name, row in self._homes.items()]
        stores = [f"{place(row)} = {name}" for name, row in self._homes.items()]
        return self._kernel(title, ["i = 0", *loads, *before], body, stores)
