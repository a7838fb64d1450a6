"""Declared units of amount, and species that are no amounts."""

from pathlib import Path

import numpy as np
import pytest

from comk_tui.errors import InputError
from comk_tui.model.library import load_model, save_model
from comk_tui.runner.job import load_job
from tests.support import birth_death, run

MOLECULES = 60.2214076  # 100 nM in a femtolitre


def write(unit, level, start, volume=1e-15):
    declared = f"unit substance = {unit}" if unit else ""
    Path("m.ant").write_text(
        f"compartment c = {volume}; species X in c; X = {start}\n"
        f"=> X; c*{level}; X => ; c*X\n{declared}"
    )


def job(kind, **keys):
    return load_job(None, {"kind": kind, "model": "m.ant", "time": {"end": 1}} | keys)


@pytest.mark.parametrize(("unit", "level", "start"), [("mole", 1e-7, 1e-7), ("1e-9 mole", 100, 0)])
def test_a_declared_unit_gives_the_number_of_molecules(unit, level, start):
    write(unit, level, start)
    assert job("ssa").warnings == []
    time = {"end": 200, "burn_in": 10}
    values = run("ssa", load_model("m.ant"), time=time, observe=["[X]"]).values
    assert values["mean"]["[X]"] / level == pytest.approx(1, rel=0.01)
    assert values["sd"]["[X]"] / level == pytest.approx(MOLECULES**-0.5, rel=0.03)


def test_moles_that_are_not_declared_ask_for_a_system_size():
    write(None, 1e-7, 1e-7)
    with pytest.raises(InputError, match=r"initial\.X: is 1e-22 molecules.*system_size"):
        job("ssa")
    assert "set system_size" in job("langevin").warnings[0]
    assert job("ode").warnings == job("ssa", system_size=6.022e23).warnings == []
    write(None, 1e-7, 0)
    assert "set system_size" in job("ssa").warnings[0]


def test_moles_in_a_nominal_litre_ask_for_a_system_size():
    write("mole", 10, 10, volume=1)
    assert load_model("m.ant").system_size == 1
    assert "set system_size" in job("ssa").warnings[0]
    assert job("ssa", system_size=1).warnings == []


def test_export_keeps_the_system_size():
    assert save_model(birth_death(system_size=250), Path("m.xml")) == []
    assert load_model("m.xml").system_size == 250


@pytest.mark.parametrize("start", ["V = -65", "V = rest; rest = -65"])
def test_a_species_that_starts_below_zero_is_signed(start):
    Path("m.ant").write_text(f"species V; {start}; V' = -V")
    result = run("ode", load_model("m.ant"), time={"end": 1})
    assert (result.values["final"]["V"], result.warnings) == (pytest.approx(-65 / np.e), [])
