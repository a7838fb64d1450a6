"""The units of time and of amount that an SBML model declares, as keys of a model file."""

import math
from typing import Any

from comk_tui.units import SECONDS


def time_unit(model: Any) -> str | None:
    """One of `SECONDS`, if the model's unit is."""
    name = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(name) if name else None
    if definition is None:
        return "s" if name in ("second", "time") else None
    if definition.getNumUnits() != 1 or not (unit := definition.getUnit(0)).isSecond():
        return None
    return next((key for key, size in SECONDS.items() if math.isclose(size, _size(unit))), None)


def amount_keys(model: Any) -> dict[str, float]:
    """`moles_per_unit` or `system_size`, if the species that react all declare the same unit."""
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    keys = [
        _amount_key(model, species.getSubstanceUnits() or default)
        for species in model.getListOfSpecies()
        if not (species.getBoundaryCondition() or species.getConstant())
    ]
    return keys[0] if keys and all(key == keys[0] for key in keys) else {}


def _amount_key(model: Any, name: str) -> dict[str, float]:
    definition = model.getUnitDefinition(name) if name else None
    if definition is None:
        return {"moles_per_unit": 1.0} if name == "mole" else {}
    if definition.getNumUnits() != 1 or (unit := definition.getUnit(0)).getExponentAsDouble() != 1:
        return {}
    if not 0 < (size := _size(unit)) < math.inf:
        return {}
    if unit.isMole():
        return {"moles_per_unit": size}
    return {"system_size": size} if unit.isItem() and size != 1 else {}


def _size(unit: Any) -> float:
    return float(unit.getMultiplier() * float(f"1e{unit.getScale()}"))
