"""One step of moving horizon estimation of an exothermic stirred tank (thesis 5.7.2).

Sodium thiosulfate reacts with hydrogen peroxide. Its concentration and both temperatures are
estimated from noisy readings of the temperatures, starting from a wrong prior. The equations are
the thesis's. It lists no parameters, so these and the simulated readings are chosen here.
Units: min, l, mol, K, J.
"""

import math
import random

import pyomo.environ as pyo

from .collocation import Define, Point, Terms, Variable, collocate, simulate, trajectory
from .plotting import Curve, Panel
from .study import Parameter, Study

STEP = 0.05
POINTS = 6
VOLUME = 100.0
JACKET_VOLUME = 10.0
FEED = {"A": 1.0, "reactor": 275.0, "jacket": 250.0}
HEAT_CAPACITY = 4200.0  # J/(l K), of both liquids
HEAT_OF_REACTION = 596619.0
WALL = 1.2e6  # J/(min K)

TRUE_START = {"A": 0.019, "reactor": 384.0, "jacket": 371.3}
PRIOR_ERROR = {"A": 0.002, "reactor": -2.0, "jacket": 2.0}
MEASURED = ("reactor", "jacket")

# The standard deviations that weigh the prior, the disturbances of the rates, and the readings.
PRIOR_DEVIATION = {"A": 0.002, "reactor": 2.0, "jacket": 2.0}
DISTURBANCE_DEVIATION = {"A": 0.005, "reactor": 1.0, "jacket": 1.0}
READING_DEVIATION = 0.5


def dynamics(x: Terms, u: Terms, _: Define) -> Terms:
    """Besides the two flows, `u` holds a disturbance under the name of each state."""
    consumed = 2 * 4.11e13 * pyo.exp(-9205.5 / x["reactor"]) * x["A"] ** 2
    to_jacket = WALL * (x["reactor"] - x["jacket"]) / HEAT_CAPACITY
    dilution = u["feed"] / VOLUME
    rates = {
        "A": dilution * (FEED["A"] - x["A"]) - consumed,
        "reactor": dilution * (FEED["reactor"] - x["reactor"])
        + HEAT_OF_REACTION / HEAT_CAPACITY * consumed
        - to_jacket / VOLUME,
        "jacket": (u["coolant"] * (FEED["jacket"] - x["jacket"]) + to_jacket) / JACKET_VOLUME,
    }
    return {name: rate + DISTURBANCE_DEVIATION[name] * u[name] for name, rate in rates.items()}


def flows(element: int) -> Point:
    time = element * STEP
    return {"feed": 120 + 10 * math.sin(2 * time), "coolant": 30 + 15 * math.sin(3 * time)}


def true_states(elements: int) -> list[Point]:
    """The undisturbed plant at time 0 and at the end of each element."""
    history: list[Point] = [TRUE_START]
    for i in range(elements):
        inputs = {**flows(i), **dict.fromkeys(TRUE_START, 0.0)}
        history.append(simulate(dynamics, history[-1], inputs, STEP))
    return history


def build(size: int, noise: float = 1.0) -> pyo.ConcreteModel:
    """`noise` scales the errors of the readings and the prior; at 0 the estimate is the truth."""
    prior = {name: value + noise * PRIOR_ERROR[name] for name, value in TRUE_START.items()}
    m = collocate(
        dynamics,
        {name: Variable(value, 0.0) for name, value in prior.items()},
        {name: Variable(0.0) for name in prior},
        elements=size,
        step=STEP,
        points=POINTS,
        known_inputs=[flows(i) for i in range(size)],
        free_start=True,
    )
    generator = random.Random(1)
    readings = {
        (i, name): state[name] + generator.gauss(0, noise * READING_DEVIATION)
        for i, state in enumerate(true_states(size)[1:])
        for name in MEASURED
    }
    m.reading = pyo.Param(m.elements, MEASURED, initialize=readings)
    residuals = [
        *((m.s_start[0, name] - prior[name]) / PRIOR_DEVIATION[name] for name in prior),
        *(
            (m.s_point[i, POINTS - 1, name] - m.reading[i, name]) / READING_DEVIATION
            for i, name in readings
        ),
        *m.control.values(),
    ]
    m.cost = pyo.Objective(expr=sum(residual**2 for residual in residuals))
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    truth = true_states(len(m.elements))
    times = [STEP * i for i in range(len(truth))]

    def panel(name: str, label: str) -> Panel:
        dots: dict[str, Curve] = {}
        if name in MEASURED:
            dots["readings"] = times[1:], [m.reading[i, name] for i in m.elements]
        references = {"truth": (times, [state[name] for state in truth])}
        lines = {"estimate": trajectory(m, name)}
        return Panel("time (min)", label, lines, dots=dots, references=references)

    return [
        panel("A", "thiosulfate (mol/l)"),
        panel("reactor", "reactor (K)"),
        panel("jacket", "jacket (K)"),
    ]


STUDY = Study("MHE of a CSTR", {"size": Parameter("finite elements", 50)}, build, panels)
