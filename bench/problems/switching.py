"""Optimal control of systems that switch: relays, friction, impacts and changes of phase.

Time is stepped by implicit Euler. Every model is feasible, since any control can be simulated, and
starts from constant states that do not satisfy its dynamics.
"""

from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.mpec import ComplementarityList, complements

from bench.problems.common import Model, Term


class Builder:
    """Adds variables, rows and pairs to a model as its dynamics are written down."""

    def __init__(self) -> None:
        self.m = pyo.ConcreteModel()
        self.m.v = pyo.VarList()
        self.m.rows = pyo.ConstraintList()
        self.m.pairs = ComplementarityList()
        self.cost: list[Term] = []

    def var(self, start: float = 0, lower: float | None = None, upper: float | None = None) -> Term:
        variable = self.m.v.add()
        variable.bounds = lower, upper
        variable.value = start
        return variable

    def step(self, old: Sequence[Term], new: Sequence[Term], changes: Sequence[Term]) -> None:
        for before, after, change in zip(old, new, changes, strict=True):
            self.m.rows.add(after == before + change)

    def reaction(self, gap: Term) -> Term:
        """A variable that is not negative, and is zero unless the gap is closed."""
        force = self.var(lower=0)
        self.m.pairs.add(complements(gap >= 0, force >= 0))
        return force

    def positive_part(self, value: Term) -> Term:
        part = self.var(lower=0)
        self.m.pairs.add(complements(part - value >= 0, part >= 0))
        return part

    def sign(self, value: Term) -> Term:
        """Anything in [-1, 1] where the value is zero."""
        sign = self.var()
        self.m.rows.add(value == self.reaction(1 - sign) - self.reaction(1 + sign))
        return sign

    def finish(self) -> Model:
        self.m.cost = pyo.Objective(expr=sum(self.cost))
        pyo.TransformationFactory("mpec.nl").apply_to(self.m)
        return self.m


def relay_loop(steps: int = 150) -> Model:
    """A third-order plant under relay feedback, which slides, is steered to a set point."""
    b, h = Builder(), 8 / steps
    start = [1.0, -0.5, 0.5]
    x: list[Term] = start
    for _ in range(steps):
        old, x = x, [b.var(value) for value in start]
        u, relay = b.var(0, -1.5, 1.5), b.sign(x[0])
        rates = [-3 * x[0] + x[1] - relay, -3 * x[0] + x[2] + 2 * relay + u, -x[0] - relay]
        b.step(old, x, [h * rate for rate in rates])
        b.cost.append(h * (10 * (x[0] - 0.2) ** 2 + 0.1 * u**2))
    b.cost.append(10 * x[1] ** 2)
    return b.finish()


def sticking_carts(steps: int = 80) -> Model:
    """Three carts with dry friction and springs between them are moved by a force on the first."""
    b, h = Builder(), 6 / steps
    q: list[Term] = [0.0] * 3
    v: list[Term] = [0.0] * 3
    for _ in range(steps):
        old = q + v
        q, v, u = [b.var() for _ in q], [b.var() for _ in v], b.var(0, -6, 6)
        pulls = [-u, 4 * (q[1] - q[0]), 4 * (q[2] - q[1]), 0]
        forces = [pulls[i + 1] - pulls[i] - 0.6 * b.sign(v[i]) for i in range(3)]
        b.step(old, q + v, [h * rate for rate in v + forces])
        b.cost.append(h * (0.1 * u**2 + (q[2] - 1) ** 2))
    b.cost += [50 * ((q[i] - 1) ** 2 + v[i] ** 2) for i in range(3)]
    return b.finish()


def rusty_pendulum(steps: int = 120) -> Model:
    """A pendulum with dry friction in its joint is swung up by a weak motor."""
    b, h = Builder(), 6 / steps
    x: list[Term] = [0.0, 0.0]
    for _ in range(steps):
        old, x, u = x, [b.var(), b.var()], b.var(0, -4, 4)
        b.step(old, x, [h * x[1], h * (u - 4 * pyo.sin(x[0]) - 0.8 * b.sign(x[1]))])
        b.cost.append(h * (0.2 * u**2 + (x[0] - 3.14) ** 2))
    b.cost.append(100 * ((x[0] - 3.14) ** 2 + x[1] ** 2))
    return b.finish()


def paddle_and_ball(steps: int = 120) -> Model:
    """A paddle of short travel catches a falling ball, and throws it to a given height."""
    b, h = Builder(), 2 / steps
    start = [1.0, 0.0, 0.0, 0.0]  # The heights of ball and paddle, then their speeds.
    x: list[Term] = start
    for _ in range(steps):
        old, x = x, [b.var(1), b.var(0, -0.4, 0.4), b.var(), b.var()]
        u, impulse = b.var(0, -60, 60), b.reaction(x[0] - x[1])
        b.step(old, x, [h * x[2], h * x[3], impulse - 9.81 * h, h * u - 0.2 * impulse])
        b.cost.append(h * 1e-2 * u**2)
    b.cost.append(100 * (x[0] - 1.5) ** 2 + x[2] ** 2)
    return b.finish()


def pushed_puck(steps: int = 80) -> Model:
    """A disc pushes a puck across a viscous plane."""
    b, h = Builder(), 4 / steps
    start = [-1.0, -0.3, 0.0, 0.0]
    q: list[Term] = start
    v: list[Term] = [0.0] * 4
    for _ in range(steps):
        old = q + v
        q, v, u = [b.var(s) for s in start], [b.var() for _ in v], [b.var(0, -5, 5) for _ in "xy"]
        apart = [q[2] - q[0], q[3] - q[1]]
        impulse = b.reaction(apart[0] ** 2 + apart[1] ** 2 - 0.25)
        kicks = [h * u[i] - impulse * apart[i] for i in range(2)]
        kicks += [impulse * apart[i] - h * v[2 + i] for i in range(2)]
        b.step(old, q + v, [h * speed for speed in v] + kicks)
        b.cost.append(h * (0.1 * (u[0] ** 2 + u[1] ** 2) + (q[2] - 1) ** 2 + (q[3] - 1) ** 2))
    b.cost.append(20 * ((q[2] - 1) ** 2 + (q[3] - 1) ** 2))
    return b.finish()


def melting_slab(steps: int = 30, cells: int = 10) -> Model:
    """Heat put in at one face melts a slab half way. Enthalpy is temperature plus latent heat."""
    b, h = Builder(), 1 / steps
    enthalpy: list[Term] = [-0.5] * cells
    for _ in range(steps):
        old, heat = enthalpy, b.var(0, 0, 6)
        warmth = [b.var(-0.5) for _ in old]
        melted = [(1 + b.sign(value)) / 2 for value in warmth]
        enthalpy = [value + 2 * part for value, part in zip(warmth, melted, strict=True)]
        flux = [heat, *(cells * (warmth[i] - warmth[i + 1]) for i in range(cells - 1)), 0]
        b.step(old, enthalpy, [h * cells * (flux[i] - flux[i + 1]) for i in range(cells)])
        b.cost.append(h * 0.05 * heat**2)
    b.cost += [(part - (i < cells // 2)) ** 2 for i, part in enumerate(melted)]
    return b.finish()


def boiling_kettle(steps: int = 150) -> Model:
    """A kettle boils only at its boiling point, which rises as it dries. Half is to be left."""
    b, h = Builder(), 10 / steps
    x: list[Term] = [1.0, 20.0]
    for k in range(steps):
        old, x, heat = x, [b.var(1, 0.1), b.var(20)], b.var(0, 0, 150)
        steam = b.reaction(95 + 5 / x[0] - x[1])
        b.step(old, x, [-h * steam, h * (heat - 0.3 * (x[1] - 20) - 540 * steam) / x[0]])
        b.cost.append(h * (1.5 + pyo.sin(k * h)) * (heat / 100) ** 2)
    b.cost.append(1000 * (x[0] - 0.5) ** 2 + 1e-2 * (x[1] - 70) ** 2)
    return b.finish()


def weir_cascade(steps: int = 80, tanks: int = 5) -> Model:
    """Each tank spills over a weir into the next, and the last is to follow a level."""
    b, h = Builder(), 20 / steps
    level: list[Term] = [0.2] * tanks
    for k in range(steps):
        old, level, feed = level, [b.var(0.2) for _ in level], b.var(0, 0, 2)
        heads = [b.positive_part(value - 1) for value in level]
        flows = [feed, *(head + 2 * head**2 for head in heads)]
        rates = [flows[i] - flows[i + 1] - 0.05 * level[i] for i in range(tanks)]
        b.step(old, level, [h * rate for rate in rates])
        b.cost.append(h * ((level[-1] - 0.7 - 0.4 * pyo.sin(0.5 * k * h)) ** 2 + 0.1 * feed**2))
    return b.finish()


MODELS = (
    relay_loop,
    sticking_carts,
    rusty_pendulum,
    paddle_and_ball,
    pushed_puck,
    melting_slab,
    boiling_kettle,
    weir_cascade,
)
