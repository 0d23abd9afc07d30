"""One step of nonlinear model predictive control of a stirred tank (thesis 5.7.3).

The reactions are A -> B -> C and 2 A -> D. The controller moves the dilution rate and the cooling
to bring B to a set point. Kinetics and bounds are the thesis's. The feed, the first concentration
of B, the element length and the objective are chosen here. Units: h, mol/l, deg C, kJ.
"""

import pyomo.environ as pyo

from .collocation import (
    Define,
    Terms,
    Variable,
    collocate,
    control_profile,
    tracking_objective,
    trajectory,
)
from .plotting import Panel, level
from .study import Parameter, Study

STEP = 0.005
SET_POINT = 0.9
FEED_A = 5.1
FEED_TEMPERATURE = 130.0
HEAT_CAPACITY = 0.9342 * 3.01  # kJ/(l K)
VOLUME = 10.0
WALL = 4032 * 0.215  # kJ/(h K)
JACKET_CAPACITY = 5.0 * 2.0  # kJ/K

STATES = {
    "A": Variable(0.8, 0.1, 5.0),
    "B": Variable(0.5, 0.1, 5.0),
    "reactor": Variable(134.14, 50.0, 180.0),
    "jacket": Variable(134.0, 50.0, 180.0),
}
CONTROLS = {"dilution": Variable(20.0, 5.0, 100.0), "heat": Variable(-4000.0, -8500.0, 0.0)}


def dynamics(x: Terms, u: Terms, _: Define) -> Terms:
    kelvin = x["reactor"] + 273.15
    first_order = 1.287e12 * pyo.exp(-9758.3 / kelvin)
    to_b = first_order * x["A"]
    to_c = first_order * x["B"]
    to_d = 9.043e9 * pyo.exp(-8560.0 / kelvin) * x["A"] ** 2
    released = -4.2 * to_b + 11.0 * to_c + 41.85 * to_d
    to_jacket = WALL * (x["reactor"] - x["jacket"])
    return {
        "A": u["dilution"] * (FEED_A - x["A"]) - to_b - to_d,
        "B": -u["dilution"] * x["B"] + to_b - to_c,
        "reactor": u["dilution"] * (FEED_TEMPERATURE - x["reactor"])
        + (released - to_jacket / VOLUME) / HEAT_CAPACITY,
        "jacket": (u["heat"] + to_jacket) / JACKET_CAPACITY,
    }


def build(size: int) -> pyo.ConcreteModel:
    m = collocate(dynamics, STATES, CONTROLS, elements=size, step=STEP)
    m.cost = tracking_objective(
        m,
        lambda x: 2e4 * (x["B"] - SET_POINT) ** 2,
        CONTROLS,
        lambda u: 0.2 * (u["dilution"] - 20) ** 2 + 2e-6 * (u["heat"] + 4000) ** 2,
    )
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    species = {name: trajectory(m, name) for name in ("A", "B")}
    set_point = {"set point": level(SET_POINT, species["B"])}
    return [
        Panel("time (h)", "concentration (mol/l)", species, references=set_point),
        Panel("time (h)", "temperature (°C)", {n: trajectory(m, n) for n in ("reactor", "jacket")}),
        Panel("time (h)", "dilution rate (1/h)", steps={"": control_profile(m, "dilution")}),
    ]


STUDY = Study("NMPC of a CSTR", {"size": Parameter("finite elements", 40)}, build, panels)
