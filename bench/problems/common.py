"""What the models share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo import dae

Model = Any
Term = Any  # A float or a Pyomo expression.


def add_states(m: Model, time: Any, starts: Mapping[str, float], lower: float | None) -> None:
    """Adds the variables `x[state, t]`, fixed at the first time, and their derivatives `dx`."""
    m.states = pyo.Set(initialize=list(starts))
    m.x = pyo.Var(m.states, time, bounds=(lower, None), initialize=lambda _, s, t: starts[s])
    m.dx = dae.DerivativeVar(m.x, wrt=time, initialize=0)
    for state in starts:
        m.x[state, time.first()].fix()


def add_rates(m: Model, time: Any, rates: Callable[[float], Mapping[str, Term]]) -> None:
    """Equates the derivatives of `add_states` with their rates at every time."""
    m.ode = pyo.Constraint(m.states, time, rule=lambda _, s, t: m.dx[s, t] == rates(t)[s])


def collocate(m: Model, elements: int, points: int = 3) -> None:
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=elements, ncp=points)


def runge_kutta(
    rates: Callable[[Sequence[Term]], Sequence[Term]],
    x: Sequence[Term],
    step: float,
    named: Callable[[Term], Term] = lambda term: term,
) -> list[Term]:
    """One classical step of order four. `named` is applied to each intermediate slope."""
    slopes = [[named(rate) for rate in rates(x)]]
    for part in (0.5, 0.5, 1):
        moved = [value + part * step * slope for value, slope in zip(x, slopes[-1], strict=True)]
        slopes.append([named(rate) for rate in rates(moved)])
    return [
        v + step / 6 * (a + 2 * b + 2 * c + d) for v, a, b, c, d in zip(x, *slopes, strict=True)
    ]
