"""What two runs have in common, and where they differ."""

import difflib
import itertools
from dataclasses import replace
from functools import cached_property

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.estimators.divergence import jensen_shannon
from comk_tui.files import read_text
from comk_tui.plots.scales import Scale
from comk_tui.results.catalogue import read_entry
from comk_tui.results.changes import differing, stored_settings
from comk_tui.results.folder import RunFolder
from comk_tui.results.plot import Axis, Plot
from comk_tui.results.wording import value_rows
from comk_tui.tui.runs.difference import Difference, differences


class Comparison:
    """The first run is called A, and the second B."""

    def __init__(self, *folders: RunFolder) -> None:
        self.results = [folder.result() for folder in folders]
        self.entries = [read_entry(folder) for folder in folders]
        self.settings = differing(*map(stored_settings, folders))
        a, b = (value_rows(replace(result, tabulated=[])) for result in self.results)
        apart = differences(*self.results)
        keys = sorted(a | b, key=lambda key: key not in a or key not in b)  # shared ones first
        self.values = [
            (key, a.get(key, "-"), b.get(key, "-"), apart.get(key, Difference())) for key in keys
        ]
        models = (read_text(folder.path / "model.toml").splitlines() for folder in folders)
        changes = difflib.unified_diff(next(models), next(models), n=0, lineterm="")
        self.model_changes = [line for line in list(changes)[2:] if not line.startswith("@@")]

    @cached_property
    def divergences(self) -> list[str]:
        """Between each density of A and each of B on the same bins, those of one name first."""
        one, other = ({n: t for n, t in r.tables.items() if "mass" in t} for r in self.results)
        return [
            f"Jensen-Shannon, A's {a} and B's {b}: "
            f"{jensen_shannon(one[a]['mass'], other[b]['mass']):.4g} bits"
            for a, b in sorted(itertools.product(one, other), key=lambda pair: pair[0] != pair[1])
            if _same_bins(one[a], other[b])
        ]

    def pages(self) -> list[list[Plot]]:
        """Curves of one name on one plot, and maps side by side."""
        one, other = ({plot.name: plot for plot in result.plots} for result in self.results)
        pages = []
        for name, a in one.items():
            b = other.get(name)
            if b is None and a.field:  # such as a fit's two densities, against a simulation's one
                b = next((p for p in other.values() if p.field and (p.x, p.y) == (a.x, a.y)), None)
            if b is not None:
                pages.append(_paired(a, b))
        return sorted(pages, key=len, reverse=True)


def _same_bins(a: Arrays, b: Arrays) -> bool:
    return list(a) == list(b) and all(np.array_equal(a[k], b[k]) for k in a if k != "mass")


def _both(a: Axis, b: Axis) -> Axis:
    if not (a.limits and b.limits):
        return replace(a, limits=None, log=a.log and b.log)
    limits = min(a.limits[0], b.limits[0]), max(a.limits[1], b.limits[1])
    return replace(a, limits=limits, log=a.log and b.log)


def _paired(a: Plot, b: Plot) -> list[Plot]:
    if a.field and b.field:
        scale = _both(a.field.scale, b.field.scale)
        if scale.limits is None:
            whole = Scale.fit(scale, [a.field.values, b.field.values])
            scale = replace(scale, limits=(whole.value(0), whole.value(1)))
        a, b = (
            replace(a, field=replace(a.field, scale=scale)),
            replace(b, field=replace(b.field, scale=scale)),
        )
    # Curves in different units, such as hours and minutes, cannot share an axis.
    axes = [(p.x.label, p.y.label, p.x.categories) for p in (a, b)]
    if a.field or b.field or axes[0] != axes[1]:
        return [replace(a, title=f"A: {a.title}"), replace(b, title=f"B: {b.title}")]
    series = [
        replace(s, label=f"{run}: {s.label}".rstrip(": "), colour=None)
        for run, plot in zip("AB", (a, b), strict=True)
        for s in plot.series
    ]
    title = a.title if a.title == b.title else f"A: {a.title}; B: {b.title}"
    return [replace(a, title=title, x=_both(a.x, b.x), y=_both(a.y, b.y), series=series)]
