"""Estimating shared parameters from several experiments."""

import random
from collections.abc import Sequence
from functools import partial

import pyomo.environ as pyo
from pyomo import dae

from bench.problems.common import Model, Term, add_rates, add_states, collocate, runge_kutta

TRUE_CONSTANTS = [1.2, 0.6, 2.0, 0.5, 0.9, 0.15]
SPECIES = ["substrate", "middle", "product"]
HOURS = 6


def enzyme_rates(k: Sequence[Term], enzyme: float, x: Sequence[Term]) -> list[Term]:
    """Two saturating steps, of which the product inhibits the first."""
    substrate, middle, made = x
    first = enzyme * k[0] * substrate / (k[1] * (1 + made / k[2]) + substrate)
    second = k[3] * middle / (k[4] + middle)
    return [-first, first - second, second - k[5] * made]


def experiment(constants: Sequence[Term], elements: int, draw: random.Random) -> tuple[Model, Term]:
    """One run from a random start, and its squared distance from noisy simulated readings."""
    run = pyo.ConcreteModel()
    enzyme, x = draw.uniform(0.5, 2), [draw.uniform(1, 5), 0.05, draw.uniform(0.05, 2)]
    run.t = dae.ContinuousSet(bounds=(0, HOURS))
    add_states(run, run.t, dict(zip(SPECIES, x, strict=True)), lower=-0.1)

    def rates(t: float) -> dict[str, Term]:
        each = enzyme_rates(constants, enzyme, [run.x[species, t] for species in SPECIES])
        return dict(zip(SPECIES, each, strict=True))

    add_rates(run, run.t, rates)
    collocate(run, elements)
    misfit = 0
    for t in run.t.get_finite_elements()[1:]:
        x = runge_kutta(partial(enzyme_rates, TRUE_CONSTANTS, enzyme), x, HOURS / elements)
        for species, value in zip(SPECIES, x, strict=True):
            misfit += (run.x[species, t] - value - draw.gauss(0, 0.03)) ** 2
    return run, misfit


def enzyme_fit(experiments: int = 15) -> Model:
    """Six constants from experiments of three different lengths."""
    draw = random.Random(4)
    m = pyo.ConcreteModel()
    m.k = pyo.Var(range(len(TRUE_CONSTANTS)), bounds=(0.12, 10), initialize=1)
    total = 0
    for number in range(experiments):
        run, misfit = experiment(list(m.k.values()), 30 + 10 * (number % 3), draw)
        m.add_component(f"run{number}", run)
        total += misfit
    m.misfit = pyo.Objective(expr=total)
    return m
