"""Partial differential equations by finite differences, to be controlled or just solved."""

import math

import pyomo.environ as pyo

from bench.problems.common import Model, Term


def reaction_front(cells: int = 80, steps: int = 200) -> Model:
    """Steering the front of a bistable reaction and diffusion equation by five heaters."""
    m = pyo.ConcreteModel()
    dx, dt = 1 / cells, 2 / steps
    m.y = pyo.Var(range(steps + 1), range(cells), initialize=0)
    m.heat = pyo.Var(range(1, steps + 1), range(5), bounds=(-1.5, 1.5), initialize=0)
    for i in range(cells):
        m.y[0, i].fix(math.tanh(10 * (i * dx - 0.3)))

    def equation(_: Model, t: int, i: int) -> Term:
        y = m.y[t, i]
        curvature = (m.y[t, max(i - 1, 0)] - 2 * y + m.y[t, min(i + 1, cells - 1)]) / dx**2
        source = y - y**3 + m.heat[t, 5 * i // cells]
        return y - m.y[t - 1, i] == dt * (0.01 * curvature + source)

    m.pde = pyo.Constraint(range(1, steps + 1), range(cells), rule=equation)
    missed = sum((m.y[t, i] - math.tanh(10 * (i * dx - 0.3 - 0.2 * t * dt))) ** 2 for t, i in m.pde)
    m.cost = pyo.Objective(expr=dt * (missed + 0.1 * sum(u**2 for u in m.heat.values())))
    return m


def add_plate(m: Model, side: int) -> None:
    """A temperature `y` on a square grid, held at zero on the edge, and its inner points."""
    m.inner = pyo.RangeSet(side)
    m.y = pyo.Var(range(side + 2), range(side + 2), initialize=0)
    for (i, j), y in m.y.items():
        if i not in m.inner or j not in m.inner:
            y.fix(0)


def five_point(y: Model, i: int, j: int) -> Term:
    return 4 * y[i, j] - y[i - 1, j] - y[i + 1, j] - y[i, j - 1] - y[i, j + 1]


def heated_plate(side: int = 80) -> Model:
    """Distributed control of a semilinear elliptic equation, with bounds on control and state."""
    m = pyo.ConcreteModel()
    add_plate(m, side)
    h = 1 / (side + 1)
    m.y.setub(0.6)
    m.u = pyo.Var(m.inner, m.inner, bounds=(-25, 25), initialize=0)
    m.pde = pyo.Constraint(
        m.inner, m.inner,
        rule=lambda _, i, j: five_point(m.y, i, j) == h**2 * (m.u[i, j] - 5 * m.y[i, j] ** 3),
    )  # fmt: skip
    target = {(i, j): math.sin(2 * math.pi * i * h) * math.sin(math.pi * j * h) for i, j in m.u}
    m.cost = pyo.Objective(
        expr=h * sum((m.y[at] - target[at]) ** 2 + 1e-4 * m.u[at] ** 2 for at in m.u)
    )
    return m


def ignition_plate(side: int = 110) -> Model:
    """A square system: the steady temperature of a plate that heats itself, in a draught."""
    m = pyo.ConcreteModel()
    add_plate(m, side)
    h = 1 / (side + 1)

    def equation(_: Model, i: int, j: int) -> Term:
        draught = 3 * h * (m.y[i, j] - m.y[i - 1, j])
        return five_point(m.y, i, j) + draught == 6 * h**2 * pyo.exp(m.y[i, j])

    m.pde = pyo.Constraint(m.inner, m.inner, rule=equation)
    m.nothing = pyo.Objective(expr=0)
    return m


def tubular_reactor(cells: int = 50, steps: int = 150) -> Model:
    """A square system: the start-up of a cooled tubular reactor, with the rate as a variable."""
    m = pyo.ConcreteModel()
    dz, dt = 1 / cells, 2 / steps
    places, times = range(cells + 1), range(steps + 1)
    m.c = pyo.Var(places, times, initialize=0.5)
    m.heat = pyo.Var(places, times, initialize=0)
    m.rate = pyo.Var(places[1:], times[1:], initialize=0.5)
    for z, t in m.c:
        if z == 0 or t == 0:
            m.c[z, t].fix(1 if z == 0 else 0)
            m.heat[z, t].fix(0)

    def transported(y: Model, z: int, t: int) -> Term:
        mixing = 0.02 * (y[z - 1, t] - 2 * y[z, t] + y[min(z + 1, cells), t]) / dz**2
        return (y[z, t] - y[z, t - 1]) / dt + (y[z, t] - y[z - 1, t]) / dz - mixing

    m.kinetics, m.mass, m.energy = (pyo.ConstraintList() for _ in range(3))
    for (z, t), rate in m.rate.items():
        m.kinetics.add(rate == 0.8 * m.c[z, t] * pyo.exp(m.heat[z, t] / (1 + m.heat[z, t] / 20)))
        m.mass.add(transported(m.c, z, t) == -rate)
        m.energy.add(transported(m.heat, z, t) == 2 * rate - 1.5 * m.heat[z, t])
    m.nothing = pyo.Objective(expr=0)
    return m
