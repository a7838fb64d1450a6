"""A level's equations, in sympy."""

from dataclasses import dataclass
from typing import Any

from comk_tui.api.display import Card

_MOST_SHOWN = 40  # equations; the tenth manifold has hundreds, which would hang a browser


@dataclass(frozen=True, repr=False)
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
        """The rates and then the definitions, as an `aligned` environment."""
        return self._latex(self.definitions)

    def _latex(self, definitions: dict[str, Any]) -> str:
        import sympy

        def name(text: str) -> str:
            return str(sympy.latex(sympy.Symbol(text)))

        sides = [(rf"\frac{{d {name(x)}}}{{dt}}", rate) for x, rate in self.rates.items()]
        sides += [(name(x), expr) for x, expr in definitions.items()]
        lines = " \\\\\n".join(f"{left} &= {sympy.latex(right)}" for left, right in sides)
        return f"\\begin{{aligned}}\n{lines}\n\\end{{aligned}}"

    def _abridged(self) -> tuple[dict[str, Any], str]:
        """The definitions to show, which are the last, and a note of the others."""
        items = list(self.definitions.items())
        more = len(items) - _MOST_SHOWN
        return dict(items[-_MOST_SHOWN:]), f"and {more:,} more definitions" if more > 0 else ""

    def _repr_latex_(self) -> str:
        shown, note = self._abridged()
        return f"$${self._latex(shown)}$$" + (f"\n$$\\text{{{note}}}$$" if note else "")

    def __repr__(self) -> str:
        shown, note = self._abridged()
        rates = "\n".join(f"  d{name}/dt = {rate}" for name, rate in self.rates.items())
        others = "\n".join(f"  {name} = {expr}" for name, expr in shown.items())
        values = [["constant", "value"], *([k, f"{v:.6g}"] for k, v in self.constants.items())]
        return Card(f"Equations at level {self.level}", [rates, others, note, values]).text()
