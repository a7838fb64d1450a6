"""Running experiments, and reading their results."""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comk_tui.api.models import Model, plain
from comk_tui.errors import InputError, RunError, unknown
from comk_tui.files import parse_toml, read_text
from comk_tui.results.folder import RunFolder
from comk_tui.results.progress import Progress
from comk_tui.runner.execution import Placement, execute
from comk_tui.runner.job import load_job
from comk_tui.runner.library import find_experiment
from comk_tui.runner.overrides import settings_by_key
from comk_tui.runner.ownership import Ownership
from comk_tui.runner.progress import Stop
from comk_tui.schema import fold_keywords


class Run:
    """A finished run. Times are in the model's unit.

    `results` is what `comk run --json` prints under that name. Each of `tables` is a dict of numpy
    columns, so `pandas.DataFrame(run.tables["moments"])` works. `passed` tells whether every line
    of [expect] was met and every point of a sweep finished.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._result = result = folder.result()
        self.path: Path = folder.path
        self.settings: dict[str, Any] = parse_toml(read_text(folder.experiment_file))
        self.results: dict[str, Any] = result.values
        self.tables: dict[str, dict[str, NDArray[Any]]] = result.tables
        self.warnings: list[str] = [*result.warnings, *filter(None, [result.failure])]
        self.passed: bool = not result.failure and all(v.passed for v in result.verdicts)
        self.plots: list[str] = [plot.name for plot in result.plots]

    def array(self, table: str, column: str) -> tuple[NDArray[Any], dict[str, NDArray[Any]]]:
        """A column with an axis for each of the table's leading columns, and those axes by name.

        `array("density", "mass")` has the bins as axes, and `array("trajectory", "K")` has cell and
        time. The pair is what `xarray.DataArray(*pair)` takes.
        """
        if table not in self.tables:
            raise InputError(unknown("table", table, self.tables))
        columns = self.tables[table]
        if column not in columns:
            raise InputError(unknown("column", column, columns))
        axes, rows = {}, len(columns[column])
        for name, values in columns.items():
            # An axis repeats each of its values in a block, and those blocks over and over.
            distinct = values[np.sort(np.unique(values, return_index=True)[1])]
            block = rows // max(len(distinct), 1)
            if name == column or not np.array_equal(
                values, np.resize(distinct.repeat(block), len(values))
            ):
                break
            axes[name], rows = distinct, block
            if rows == 1:
                return columns[column].reshape([len(axis) for axis in axes.values()]), axes
        raise InputError(f"the rows of table {table!r} are not a grid; use Run.tables")

    def figure(self, name: str | None = None) -> Any:
        """One of `plots`, by default the first, as a matplotlib Figure."""
        from comk_tui.plots.figures import make_figure

        for plot in self._result.plots:
            if name in (None, plot.name):
                return make_figure(plot)
        raise InputError(unknown("plot", str(name), self.plots))

    def __repr__(self) -> str:
        return f"<Run {self.path}: tables {', '.join(self.tables)}>"


class _NoticesOnly:
    def progress(self, progress: Progress) -> None:
        pass

    def warning(self, message: str) -> None:
        pass  # they are issued at the end, from the caller's own line

    def notice(self, message: str) -> None:
        print(message, file=sys.stderr)


def open_run(path: str | os.PathLike[str]) -> Run:
    """A finished run, by its folder, its name under ./runs, or "last"."""
    return Run(RunFolder.find(os.fspath(path)))


def run(
    experiment: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Run:
    """Run an experiment file or a shipped experiment, or one that is given by keywords alone.

    Keywords are the keys of an experiment file. With a file they change single keys, as `--set`
    does:

    >>> run("fit_sigma", cells=64, time={"end": "300 h"})
    >>> run(kind="ode", model="comk", time={"end": "30 h"})

    Like `comk run`, it makes a run folder, which `comk resume` can finish after an interruption.
    """
    if workers is not None and workers < 1:
        raise InputError("must be at least 1", "workers")
    own = model._inner if isinstance(model, Model) else None
    document = fold_keywords(plain(keys | {"model": own.name if own else model}))
    overrides = settings_by_key(document) if experiment else document
    job = load_job(find_experiment(os.fspath(experiment)) if experiment else None, overrides, own)
    placement, stop = Placement(workers), Stop()
    placement.check(job)
    ownership = Ownership(RunFolder.create(job.name, job.files, Path(out) if out else None), stop)
    try:
        outcome = execute(job, ownership, placement, stop, _NoticesOnly())
    finally:
        ownership.release("interrupted")  # as by Ctrl-C; otherwise it is released already
    if outcome.status != "done":
        raise RunError(f"{outcome.folder.path}: {outcome.message}")
    finished = Run(outcome.folder)
    for warning in finished.warnings:
        warnings.warn(warning, stacklevel=2)
    return finished
