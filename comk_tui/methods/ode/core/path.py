"""The solution within the solver's latest step, from its own interpolant."""

from comk_tui.methods.ode.core.bdf import Solver, share_at, value_at
from comk_tui.methods.ode.core.fields import Vector, span
from comk_tui.methods.ode.core.machine import evaluate


def move_to(solver: Solver, time: float) -> None:
    """Put the machine in the state at this time."""
    x, share = solver.rates.machine.registers, share_at(solver, time)
    for i in range(len(solver.delta)):
        x[i] = value_at(solver, i, share)
    x[solver.rates.tables.time] = time


def evaluate_at(solver: Solver, program: int, time: float, out: Vector) -> None:
    """A program's values at this time. Only the variables that it reads are moved there."""
    machine, share = solver.rates.machine, share_at(solver, time)
    for place in span(machine.reads, program):
        variable = machine.reads.items[place]
        machine.registers[variable] = value_at(solver, variable, share)
    machine.registers[solver.rates.tables.time] = time
    evaluate(machine, program, out)
