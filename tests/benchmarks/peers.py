"""Other exact simulators. Each makes a function that gives the time courses of some cells."""

import itertools
import os
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import number, substitute
from comk_tui.model.printing import format_expression
from comk_tui.model.sbml.writer import model_to_sbml

SAMPLES = 1000
SEEDS = itertools.count(1)


def _formula(model, reaction):
    values = {name: number(value) for name, value in model.parameters.items()}
    return format_expression(substitute([reaction.propensity()], values)[0])


def _each(side):
    return [name for name, count in side.items() for _ in range(int(count))]


def rebop(work):
    import rebop

    model, system = work.model, rebop.Gillespie()
    for reaction in model.reactions:
        mass_action = reaction.mass_action and float(evaluate([reaction.law], model.parameters)[0])
        rate = mass_action or re.sub(r"([*/^])", r" \1 ", _formula(model, reaction))
        system.add_reaction(rate, _each(reaction.reactants), _each(reaction.products))
    start = {name: int(amount) for name, amount in model.species.items()}

    def cell():
        run = system.run(start, work.end, SAMPLES, rng=next(SEEDS), var_names=[work.observed])
        return run[work.observed].values

    return lambda cells: np.array([cell() for _ in range(cells)])


def libroadrunner(work):
    import roadrunner

    # It takes a kinetic law as the propensity, so that must be the one for counts.
    laws = [replace(r, law=r.propensity(), mass_action=False) for r in work.model.reactions]
    runner = roadrunner.RoadRunner(model_to_sbml(replace(work.model, reactions=tuple(laws))))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.integrator.seed = next(SEEDS)

    def cell():
        runner.reset()
        return np.array(runner.simulate(0, work.end, SAMPLES + 1, [work.observed]))[:, 0]

    return lambda cells: np.array([cell() for _ in range(cells)])


def copasi(work, method="directMethod"):
    import basico

    model = basico.load_model_from_string(model_to_sbml(work.model))
    model.getModel().setQuantityUnit("#")
    basico.set_model_unit(quantity_unit="#", model=model)
    for name, amount in work.model.species.items():
        basico.set_species(name, exact=True, initial_particle_number=amount, model=model)
    options = {"duration": work.end, "intervals": SAMPLES, "method": method, "max_steps": 10**9}

    def cell():
        run = basico.run_time_course(
            model=model, use_numbers=True, use_seed=True, seed=next(SEEDS), **options
        )
        return run[work.observed].to_numpy()

    return lambda cells: np.array([cell() for _ in range(cells)])


def gillespy2(work):
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # for its build tool
    model = gillespy2.Model(name="work")
    for name, amount in work.model.species.items():
        model.add_species(gillespy2.Species(name, int(amount), mode="discrete"))
    for index, reaction in enumerate(work.model.reactions):
        sides = (
            {name: int(n) for name, n in side.items()}
            for side in (reaction.reactants, reaction.products)
        )
        law = "1.0*" + re.sub(r"/(\d+)\b(?!\.)", r"/\1.0", _formula(work.model, reaction)).replace(
            "^", "**"
        )
        model.add_reaction(gillespy2.Reaction(f"r{index}", *sides, propensity_function=law))
    model.timespan(np.linspace(0, work.end, SAMPLES + 1))
    solver = gillespy2.SSACSolver(model=model)

    def cells(count):
        runs = solver.run(number_of_trajectories=count, seed=next(SEEDS))
        return np.array([run[work.observed] for run in runs])

    return cells


def bngsim(file):
    """For a BioNetGen network. Its function gives one cell's steps, and every species' course."""
    import bngsim

    model = bngsim.Model.from_net(str(file))
    simulator = bngsim.Simulator(model, method="ssa")

    def cell(end):
        model.reset()
        run = simulator.run(t_span=(0, end), n_points=SAMPLES + 1, seed=next(SEEDS))
        return run.solver_stats["n_steps"], run.species

    return cell


PEERS = {
    "rebop": rebop,
    "COPASI": copasi,
    "COPASI, next reaction": lambda work: copasi(work, "stochastic"),
    "libRoadRunner": libroadrunner,
    "GillesPy2": gillespy2,
}
