"""The keys of the results that several kinds share, known before anything is run.

A plan lists with these all that its run may give. `*` stands for a place in a list.
"""

from collections.abc import Iterable

from comk_tui.estimators.episodes import EpisodeStatistics
from comk_tui.settings import Initiation, Settings


def under(prefix: str, names: Iterable[str]) -> list[str]:
    return [f"{prefix}.{name}" for name in names]


def with_errors(*names: str) -> list[str]:
    return [name + suffix for name in names for suffix in ("", "_se")]


def of_each(statistics: Iterable[str], quantities: Iterable[str]) -> list[str]:
    """As in `mean.P` and `sd.P`."""
    return [f"{statistic}.{name}" for name in quantities for statistic in statistics]


def of_trajectory(settings: Settings, observe: Iterable[str]) -> list[str]:
    """Those of the rate equations."""
    if settings.episodes is None:
        return of_each(("final", "peak", "peak_time"), observe)
    courses = of_each(("final", "peak", "peak_time"), [*observe, settings.episodes.species])
    return [*courses, "duration", "episodes", "episodes_in_burn_in"]


def of_cells(settings: Settings, recorded: Iterable[str]) -> list[str]:
    """The statistics of simulated cells, whatever the method."""
    names = with_errors(*of_each(("mean", "sd"), recorded))
    if settings.episodes:
        names += [*with_errors(*EpisodeStatistics._fields), "interval_lower_bound"]
    return [*names, "mass_beyond_bins"] if settings.bins else names


def of_langevin(level: str) -> list[str]:
    """The diagnostics of a Langevin simulation."""
    names = ["step", "steps_below_zero", *with_errors("fraction_below_zero"), "omitted_correlation"]
    return names + with_errors("mass_unphysical") if level.startswith("manifold") else names


def of_grid(settings: Settings, observe: Iterable[str], variables: Iterable[str]) -> list[str]:
    """The statistics and the diagnostics of a Fokker-Planck solution."""
    names = of_each(("mean", "sd"), observe)
    if settings.episodes:
        names += ["fraction_above", "wait_mean", "wait_from_reset"]
    names += [f"domain.{name}.{end}" for name in variables for end in ("min", "max")]
    names += ["grid_change", "mass_at_walls", "mass_unphysical", "omitted_correlation"]
    return [*names, "quasi_stationary", *(["mass_beyond_bins"] if settings.bins else [])]


def of_reference(settings: Settings) -> list[str]:
    """Those of the exact simulation that a reduced model is measured against."""
    recorded = [*settings.bins, *([settings.episodes.species] if settings.episodes else [])]
    return [*under("exact", of_cells(settings, recorded)), "exact.algorithm", "sampling_floor_bits"]


def of_comparison(settings: Settings, compare: bool) -> list[str]:
    return [*with_errors("js_bits"), *of_reference(settings)] if compare else []


def of_waits(initiation: Initiation | None, *, simulated: bool) -> list[str]:
    if initiation is None:
        return []
    names = ["mean", "median", *(["probability"] if initiation.within else [])]
    return under("initiation", [*with_errors(*names), "censored"] if simulated else names)
