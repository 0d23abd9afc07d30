"""Radau collocation on finite elements, with the names from which the solver finds its stages.

Every component is indexed by the element first. States start with `s_`, and the continuity rows,
the only ones that join two elements, with `con_`.

A study writes its dynamics once, as a function of states and inputs by name. The same function
builds Pyomo expressions and, given floats, simulates the process.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import Legendre, Polynomial
from scipy.integrate import solve_ivp

from .plotting import Curve

Term = Any  # A float or a Pyomo expression.
Terms = Mapping[str, Term]
Point = Mapping[str, float]
Define = Callable[[str, Term], Term]
"""Names an intermediate result, which in the model becomes an algebraic variable."""
Dynamics = Callable[[Terms, Terms, Define], Terms]
"""Gives the time derivative of each state from the states and the inputs."""


class Variable(NamedTuple):
    start: float
    lower: float | None = None
    upper: float | None = None


def starts(variables: Mapping[str, Variable]) -> dict[str, float]:
    return {name: variable.start for name, variable in variables.items()}


def radau(points: int) -> tuple[list[float], list[list[float]]]:
    """The nodes in (0, 1], and at [j][k] the integral of Lagrange polynomial k up to node j."""
    roots = (Legendre.basis(points) - Legendre.basis(points - 1)).roots()
    nodes = (np.sort(roots.real) + 1) / 2
    basis = [
        Polynomial.fromroots(np.delete(nodes, k)) if points > 1 else Polynomial([1.0])
        for k in range(points)
    ]
    integrals = [(p / p(node)).integ() for p, node in zip(basis, nodes, strict=True)]
    return [float(t) for t in nodes], [[float(p(t)) for p in integrals] for t in nodes]


def collocate(
    dynamics: Dynamics,
    states: Mapping[str, Variable],
    controls: Mapping[str, Variable],
    *,
    elements: int,
    step: float,
    points: int = 3,
    known_inputs: Sequence[Point] | None = None,
    free_start: bool = False,
) -> pyo.ConcreteModel:
    """Returns a model that lacks only its objective.

    The controls, and the `known_inputs` of each element, are constant over an element. The states
    begin at their `start`, which with `free_start` is only a guess.
    """
    nodes, weights = radau(points)
    known = known_inputs or [{}] * elements
    algebraics: dict[str, float] = {}
    rates = dynamics(starts(states), {**starts(controls), **known[0]}, algebraics.setdefault)

    m = pyo.ConcreteModel()
    m.elements = pyo.RangeSet(0, elements - 1)
    m.points = pyo.RangeSet(0, points - 1)
    m.states = pyo.Set(initialize=list(states))
    m.step = pyo.Param(initialize=step)
    m.node = pyo.Param(m.points, initialize=dict(enumerate(nodes)))
    m.quadrature = pyo.Param(m.points, initialize=dict(enumerate(weights[-1])))

    def declare(variables: Mapping[str, Variable], *indices: pyo.Set) -> pyo.Var:
        return pyo.Var(
            *indices,
            list(variables),
            initialize=lambda _, *index: variables[index[-1]].start,
            bounds=lambda _, *index: variables[index[-1]][1:],
        )

    def unbounded(values: Point) -> dict[str, Variable]:
        return {name: Variable(value) for name, value in values.items()}

    # The last node is the element's end, so bounds on the next start would repeat its bounds.
    m.s_start = declare(unbounded(starts(states)), m.elements)
    m.s_point = declare(states, m.elements, m.points)
    m.rate = declare(unbounded(rates), m.elements, m.points)
    m.algebraic = declare(unbounded(algebraics), m.elements, m.points)
    m.control = declare(controls, m.elements)

    m.definition = pyo.Constraint(m.algebraic.index_set())
    m.balance = pyo.Constraint(m.rate.index_set())
    for i, j in m.elements * m.points:

        def define(name: str, term: Term, i: int = i, j: int = j) -> Term:
            m.definition[i, j, name] = m.algebraic[i, j, name] == term
            return m.algebraic[i, j, name]

        inputs = {**controls_at(m, i, controls), **known[i]}
        for name, term in dynamics(states_at(m, i, j), inputs, define).items():
            m.balance[i, j, name] = m.rate[i, j, name] == term

    def collocation(m: pyo.ConcreteModel, i: int, j: int, name: str) -> Term:
        change = sum(step * weight * m.rate[i, k, name] for k, weight in enumerate(weights[j]))
        return m.s_point[i, j, name] == m.s_start[i, name] + change

    def continuity(m: pyo.ConcreteModel, i: int, name: str) -> Term:
        if i > 0:
            return m.s_start[i, name] == m.s_point[i - 1, points - 1, name]
        return pyo.Constraint.Skip if free_start else m.s_start[0, name] == states[name].start

    m.collocation = pyo.Constraint(m.elements, m.points, m.states, rule=collocation)
    m.con_state = pyo.Constraint(m.elements, m.states, rule=continuity)
    return m


def states_at(m: pyo.ConcreteModel, element: int, point: int) -> Terms:
    return {name: m.s_point[element, point, name] for name in m.states}


def controls_at(m: pyo.ConcreteModel, element: int, controls: Mapping[str, Variable]) -> Terms:
    return {name: m.control[element, name] for name in controls}


def tracking_objective(
    m: pyo.ConcreteModel,
    state_cost: Callable[[Terms], Term],
    controls: Mapping[str, Variable],
    control_cost: Callable[[Terms], Term],
) -> pyo.Objective:
    """The integral of both costs over the horizon."""
    on_states = sum(
        m.quadrature[j] * state_cost(states_at(m, i, j)) for i, j in m.elements * m.points
    )
    on_controls = sum(control_cost(controls_at(m, i, controls)) for i in m.elements)
    return pyo.Objective(expr=m.step * (on_states + on_controls))


def simulate(
    dynamics: Dynamics,
    start: Point,
    inputs: Point,
    duration: float,
    *,
    tolerance: float = 1e-8,
    band: int | None = None,
) -> dict[str, float]:
    """The states after `duration`. A rate depends on no state further than `band` from its own."""

    def derivative(_: float, values: Any) -> list[float]:
        rates = dynamics(dict(zip(start, values.tolist(), strict=True)), inputs, lambda _, t: t)
        return [rates[name] for name in start]

    result = solve_ivp(
        derivative,
        (0, duration),
        list(start.values()),
        method="LSODA",
        t_eval=[duration],
        rtol=tolerance,
        atol=tolerance / 100,
        lband=band,
        uband=band,
    )
    if not result.success:
        raise RuntimeError(f"the simulation failed: {result.message}")
    return dict(zip(start, result.y[:, -1].tolist(), strict=True))


def trajectory(m: pyo.ConcreteModel, quantity: str | Callable[[Terms], Term]) -> Curve:
    """A state of the solution, or a function of the states, against time."""
    times = [0.0]
    samples: list[Terms] = [{name: m.s_start[0, name] for name in m.states}]
    for i, j in m.elements * m.points:
        times.append(pyo.value(m.step * (i + m.node[j])))
        samples.append(states_at(m, i, j))
    return times, [
        pyo.value(x[quantity] if isinstance(quantity, str) else quantity(x)) for x in samples
    ]


def control_profile(m: pyo.ConcreteModel, name: str) -> Curve:
    """A control of the solution, to be drawn as steps."""
    values = [m.control[i, name].value for i in m.elements]
    return [pyo.value(m.step * i) for i in range(len(values) + 1)], [values[0], *values]
