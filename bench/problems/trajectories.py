"""Optimal control of ordinary differential equations, by collocation and by multiple shooting."""

from collections.abc import Sequence
from functools import cache, partial

import pyomo.environ as pyo
from pyomo import dae

from bench.problems.common import Model, Term, add_rates, add_states, collocate, runge_kutta


def crane(elements: int = 450) -> Model:
    """Moving a hanging load quickly, with the final time as a variable in every equation."""
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 1))
    add_states(m, m.t, dict.fromkeys(["place", "speed", "angle", "swing"], 0.0), lower=None)
    m.push = pyo.Var(m.t, bounds=(-1, 1), initialize=0)
    m.duration = pyo.Var(bounds=(2, 30), initialize=8)

    def rates(t: float) -> dict[str, Term]:
        _, speed, angle, swing = (m.x[state, t] for state in m.states)
        turning = -(9.81 * pyo.sin(angle) + m.push[t] * pyo.cos(angle)) / 4
        each = (speed, m.push[t], swing, turning)
        return {state: m.duration * rate for state, rate in zip(m.states, each, strict=True)}

    add_rates(m, m.t, rates)
    m.fast = pyo.Constraint(m.t, rule=lambda _, t: m.x["speed", t] <= 2)
    m.arrive = pyo.Constraint(m.states, rule=lambda _, s: m.x[s, 1] == (10 if s == "place" else 0))
    collocate(m, elements)
    m.cost = pyo.Objective(expr=m.duration + sum(u**2 for u in m.push.values()) / len(m.t))
    return m


def spring_chain(masses: int = 24, elements: int = 70) -> Model:
    """Calming a row of masses on stiffening springs from its two ends. The cuts are wide."""
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 20))
    starts = {f"q{i}": 0.5 * (-1) ** (i // 3) for i in range(masses)}
    add_states(m, m.t, starts | {f"v{i}": 0.0 for i in range(masses)}, lower=None)
    m.wall = pyo.Var(range(2), m.t, bounds=(-0.4, 0.4), initialize=0)

    @cache
    def rates(t: float) -> dict[str, Term]:
        q = [m.wall[0, t], *(m.x[state, t] for state in starts), m.wall[1, t]]
        pull = [q[i + 1] - q[i] + 0.3 * (q[i + 1] - q[i]) ** 3 for i in range(masses + 1)]
        forces = {f"v{i}": pull[i + 1] - pull[i] - 0.1 * m.x[f"v{i}", t] for i in range(masses)}
        return forces | {f"q{i}": m.x[f"v{i}", t] for i in range(masses)}

    add_rates(m, m.t, rates)
    collocate(m, elements)
    effort = sum(u**2 for u in m.wall.values())
    m.cost = pyo.Objective(expr=(sum(x**2 for x in m.x.values()) + effort) / elements)
    return m


def reaction_path(elements: int = 700) -> Model:
    """A batch reactor whose mass fractions are also said to add up to one, which is redundant."""
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 2))
    add_states(m, m.t, {"a": 0.85, "b": 0.05, "c": 0.05, "d": 0.05}, lower=0)
    m.warmth = pyo.Var(m.t, bounds=(-1, 1), initialize=0)

    def rates(t: float) -> dict[str, Term]:
        a, b, warmth = m.x["a", t], m.x["b", t], m.warmth[t]
        first, second = 2 * pyo.exp(warmth) * a**2, 0.5 * pyo.exp(2 * warmth) * b
        side = 0.2 * pyo.exp(1.5 * warmth) * a * b
        return {"a": -first - side, "b": first - second, "c": second, "d": side}

    add_rates(m, m.t, rates)
    collocate(m, elements)
    ends = m.t.get_finite_elements()[1:]
    m.total = pyo.Constraint(ends, rule=lambda _, t: sum(m.x[s, t] for s in m.states) == 1)
    effort = sum(u**2 for u in m.warmth.values()) / len(m.t)
    m.cost = pyo.Objective(expr=100 * (0.02 * effort - m.x["b", 2]))
    return m


def boat_shooting(intervals: int = 1800) -> Model:
    """Steering a boat across a current, by a step of Runge and Kutta in each interval."""
    m = pyo.ConcreteModel()
    step = 20 / intervals
    m.x = pyo.Var(range(intervals + 1), range(4), initialize=0.1)
    m.u = pyo.Var(range(intervals), range(2), bounds=(-0.5, 0.5), initialize=0)
    m.slope = pyo.Expression(pyo.NonNegativeIntegers)
    m.gap = pyo.ConstraintList()

    def rates(k: int, x: Sequence[Term]) -> list[Term]:
        _, north, heading, speed = x
        current = 0.6 * pyo.exp(-((north - 3) ** 2) / 4)
        east_rate, north_rate = speed * pyo.cos(heading) - current, speed * pyo.sin(heading)
        return [east_rate, north_rate, speed * m.u[k, 0], m.u[k, 1] - 0.3 * speed**2]

    def named(term: Term) -> Term:
        number = len(m.slope)
        m.slope[number] = term
        return m.slope[number]

    for i, start in enumerate((0, 0, 0.5, 0.5)):
        m.x[0, i].fix(start)
    for k in range(intervals):
        end = runge_kutta(partial(rates, k), [m.x[k, i] for i in range(4)], step, named)
        for i in range(4):
            m.gap.add(m.x[k + 1, i] == end[i])
    route = ((m.x[k, 0] - 0.4 * k * step, m.x[k, 1] - 0.4 * k * step) for k in range(intervals + 1))
    missed = sum(east**2 + north**2 for east, north in route)
    m.cost = pyo.Objective(expr=step * (missed + sum(u**2 for u in m.u.values())))
    return m
