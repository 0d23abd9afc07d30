"""The differential inclusion dx/dt in sgn(x) + 2 with x(0) = -2 (thesis 6.7.1).

Complementarity makes u the sign of x, and implicit Euler discretizes [0, 3]. The exact solution
reaches 0 at t = 2 and costs 67/9. The step across the switch has more than one solution, so the
discrete optimum is unique only to the order of the step.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from .plotting import Panel
from .study import Parameter, Study

START = -2.0
HORIZON = 3.0


def exact(time: float) -> float:
    return max(START + time, 3 * (START + time))


def build(size: int) -> pyo.ConcreteModel:
    step = HORIZON / size
    m = pyo.ConcreteModel()
    m.steps = pyo.RangeSet(1, size)
    m.s_x = pyo.Var(m.steps)
    m.rate = pyo.Var(m.steps)
    m.sign = pyo.Var(m.steps)
    m.above = pyo.Var(m.steps)
    m.below = pyo.Var(m.steps)

    # Start from explicit Euler, which is feasible but for the step across the switch.
    x = START
    for i in m.steps:
        sign = 1 if x >= 0 else -1
        x += step * (sign + 2)
        m.s_x[i], m.rate[i], m.sign[i] = x, sign + 2, sign
        m.above[i], m.below[i] = max(x, 0), max(-x, 0)

    m.con_x = pyo.Constraint(
        m.steps, rule=lambda m, i: m.s_x[i] == (m.s_x[i - 1] if i > 1 else START) + step * m.rate[i]
    )
    m.inclusion = pyo.Constraint(m.steps, rule=lambda m, i: m.rate[i] == m.sign[i] + 2)
    m.parts = pyo.Constraint(m.steps, rule=lambda m, i: m.s_x[i] == m.above[i] - m.below[i])
    m.positive = Complementarity(
        m.steps, rule=lambda m, i: complements(1 - m.sign[i] >= 0, m.above[i] >= 0)
    )
    m.negative = Complementarity(
        m.steps, rule=lambda m, i: complements(1 + m.sign[i] >= 0, m.below[i] >= 0)
    )
    m.cost = pyo.Objective(
        expr=(m.s_x[size] - 5 / 3) ** 2 + step * sum(m.s_x[i] ** 2 for i in m.steps)
    )
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    times = [HORIZON * i / len(m.steps) for i in m.steps]
    references = {"exact": (times, [exact(time) for time in times])}
    return [
        Panel("time", "x", {"solution": (times, pyo.value(m.s_x[:]))}, references=references),
        Panel("time", "sign", steps={"": (times, pyo.value(m.sign[:]))}),
    ]


STUDY = Study("Differential inclusion", {"size": Parameter("Euler steps", 100)}, build, panels)
