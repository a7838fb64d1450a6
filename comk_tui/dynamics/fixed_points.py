"""Fixed points and their stability, by Newton's method from many starts at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.model.expression import apply, weighted_sum

_STARTS = 600
_ITERATIONS = 80


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """A state at which the drift f vanishes, and the Jacobian ∂fᵢ/∂xⱼ there."""

    state: Floats
    jacobian: Floats

    @property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """In order of their real parts."""
        return np.sort(np.linalg.eigvals(self.jacobian).astype(complex))

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part."""
        return self.type.startswith("stable")

    @property
    def type(self) -> str:
        """Named for the slowest directions, so that it is the same at every level of a model."""
        values = self.eigenvalues
        if np.abs(values.real).min() <= 1e-11 * np.abs(values).max():
            return "non-hyperbolic"
        shape = "focus" if abs(values[-1].imag) > 1e-6 * abs(values[-1]) else "node"
        growing = int((values.real > 0).sum())
        if growing == 0:
            return f"stable {shape}"
        return "saddle" if growing == 1 and len(values) > 1 else f"unstable {shape}"


def fixed_points(
    system: System, ranges: Mapping[str, tuple[float, float]] | None = None
) -> list[FixedPoint]:
    """The physical fixed points, in order of the first variable. The variables must be independent.

    The starts cover `ranges`, or else several decades about the initial state. Like any search,
    this can miss a point, most likely one far outside them.
    """
    size = len(system.variables)
    drift, jacobian = system.function(system.drift), system.jacobian()
    scale = float(np.abs(system.initial).max()) or 100.0
    spans = [(ranges or {}).get(name, (1e-4 * scale, 1e3 * scale)) for name in system.variables]
    high = np.array([[top] for _, top in spans])
    low = np.array([[bottom if bottom > 0 else 1e-4 * top] for bottom, top in spans])
    x = low * (high / low) ** np.random.default_rng(0).uniform(size=(size, _STARTS))
    x = np.column_stack([np.maximum(system.initial, low[:, 0]), x])
    signed = np.array([[system.model.may_be_negative(name)] for name in system.variables])

    def newton_step(x: Floats) -> Floats:
        matrices = np.nan_to_num(jacobian(x).T.reshape(-1, size, size), posinf=0, neginf=0)
        singular = ~(np.linalg.slogdet(matrices)[0] != 0)
        matrices[singular] = np.eye(size)
        step = -np.linalg.solve(matrices, drift(x).T[..., None])[..., 0].T
        return np.where(singular, np.nan, step)

    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            # At most a factor of five at a time, which also keeps amounts positive.
            moved = x + newton_step(x)
            moved = np.where(signed, moved, np.clip(moved, x / 5, 5 * x + low))
            x, settled = moved, ~(np.abs(moved - x) > 1e-13 * np.abs(x))
            if settled.all():
                break
        x[np.abs(x) < 1e-20 * low] = 0
        sizes = [apply("abs", flux) for flux in system.fluxes]
        turnover = system.function(weighted_sum(abs(row), sizes) for row in system.stoichiometry)
        unphysical, lowest = system.function([system.unphysical, system.lowest])(x)
        good = (np.abs(drift(x)) <= 1e-8 * turnover(x)).all(axis=0)
        good &= (np.abs(newton_step(x)) <= 1e-6 * (np.abs(x) + 1e-6 * low)).all(axis=0)
        good &= (unphysical == 0) & (lowest >= -1e-9 * np.abs(x).max(axis=0))
    found: list[Floats] = []
    for state in x.T[good]:
        if not any(np.allclose(state, other, rtol=1e-5, atol=1e-9 * low.min()) for other in found):
            found.append(state)
    return [FixedPoint(s, jacobian(s).reshape(size, size)) for s in sorted(found, key=tuple)]
