"""Models and their equations."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from comk_tui.dynamics.conservation import conservation_laws
from comk_tui.model import library, network
from comk_tui.model.symbolic import to_sympy
from comk_tui.model.toml_reader import parse_model
from comk_tui.reduction.equations import definitions
from comk_tui.reduction.levels import derive, parse_level
from comk_tui.runner.model_notes import model_notes, model_warnings


@dataclass(frozen=True)
class Equations:
    """A level's rate equations, in sympy. Every symbol is plain: `sympy.Symbol(name)`.

    `rates` has dx/dt for each variable x. The names in it that are not variables or `constants` are
    given by `definitions`, each in terms of the ones before it.
    """

    level: str
    rates: dict[str, Any]
    definitions: dict[str, Any]
    constants: dict[str, float]

    def expanded(self) -> dict[str, Any]:
        """The rates in variables and constants alone. From manifold-3 on, these are very long."""
        import sympy

        known: dict[Any, Any] = {}
        for name, expr in self.definitions.items():
            known[sympy.Symbol(name)] = expr.xreplace(known)
        return {name: rate.xreplace(known) for name, rate in self.rates.items()}

    def latex(self) -> str:
        import sympy

        def name(text: str) -> str:
            return str(sympy.latex(sympy.Symbol(text)))

        sides = [(rf"\frac{{d {name(x)}}}{{dt}}", rate) for x, rate in self.rates.items()]
        sides += [(name(x), expr) for x, expr in self.definitions.items()]
        lines = " \\\\\n".join(f"{left} &= {sympy.latex(right)}" for left, right in sides)
        return f"\\begin{{aligned}}\n{lines}\n\\end{{aligned}}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


class Model:
    """A reaction network. Get one from `load_model` or `build_model`."""

    def __init__(self, inner: network.Model) -> None:
        self._inner = inner

    @property
    def name(self) -> str:
        return self._inner.name

    @property
    def time_unit(self) -> str | None:
        return self._inner.time_unit

    @property
    def species(self) -> dict[str, float]:
        """The initial amounts. This is a copy: to change one, pass `initial` to `run`."""
        return dict(self._inner.species)

    @property
    def parameters(self) -> dict[str, float]:
        """This is a copy: to change one, pass `parameters` to `run`."""
        return dict(self._inner.parameters)

    @property
    def reactions(self) -> list[str]:
        return [reaction.equation for reaction in self._inner.reactions]

    @property
    def notes(self) -> list[str]:
        """How it was read: net rates that were split, ambiguous laws, dropped constraints."""
        return [*model_notes(self._inner), *model_warnings(self._inner)]

    @property
    def conservation_laws(self) -> list[dict[str, int]]:
        """Each conserved sum, as the weights of its species."""
        return conservation_laws(self._inner)

    def reduce(self, level: str = "qssa") -> Equations:
        """The equations at "full", "qssa", "manifold-1", "manifold-2", ..."""
        level = parse_level(level)
        rates, others = (
            {name: to_sympy(expr) for name, expr in part.items()}
            for part in definitions(self._inner, level)
        )
        used = {s.name for expr in [*rates.values(), *others.values()] for s in expr.free_symbols}
        constants = derive(self._inner, level).constants
        return Equations(level, rates, others, {k: v for k, v in constants.items() if k in used})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a new .toml or .xml (SBML) file. Warns of whatever SBML cannot hold."""
        for note in library.save_model(self._inner, Path(path)):
            warnings.warn(note, stacklevel=2)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.species)} species, {len(self.reactions)} reactions>"


def load_model(source: str | os.PathLike[str]) -> Model:
    """A built-in model by name, or a TOML, SBML or Antimony file."""
    return Model(library.load_model(os.fspath(source)))


def build_model(
    reactions: Sequence[Mapping[str, Any]],
    species: Mapping[str, float | str],
    parameters: Mapping[str, float | str] | None = None,
    **keys: Any,
) -> Model:
    """A model from the keys of a model file.

    >>> dimers = build_model([{"equation": "2 P -> D", "rate": "k"}], {"P": 10, "D": 0}, {"k": 0.1})

    Under `rate`, that fires at k P (P − 1). With `"propensity": "k*P^2"` it would be wrong for
    counts: a single molecule would react with itself.
    """
    document = {"reactions": reactions, "species": species, "parameters": parameters or {}} | keys
    return Model(parse_model(tomli_w.dumps(plain(document))))


def plain(value: Any) -> Any:
    """Python and numpy values as TOML has them. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
