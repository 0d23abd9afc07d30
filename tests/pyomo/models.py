import pyomo.environ as pyo
from pyomo import dae


def variables(**starts):
    """A model with a variable for each name, given as a start or as (start, lower, upper)."""
    model = pyo.ConcreteModel()
    for name, given in starts.items():
        start, *bounds = given if isinstance(given, tuple) else (given, None, None)
        model.add_component(name, pyo.Var(initialize=start, bounds=tuple(bounds)))
    return model


def hs071():
    """Problem 71 of Hock and Schittkowski, whose least value is 17.0140173."""
    m = variables(a=(1, 1, 5), b=(5, 1, 5), c=(5, 1, 5), d=(1, 1, 5))
    m.cost = pyo.Objective(expr=m.a * m.d * (m.a + m.b + m.c) + m.c)
    m.product = pyo.Constraint(expr=m.a * m.b * m.c * m.d >= 25)
    m.sphere = pyo.Constraint(expr=m.a**2 + m.b**2 + m.c**2 + m.d**2 == 40)
    return m


def fastest_trip(elements=40):
    """From rest to rest over a distance of 1, with acceleration within 1: it takes the time 2."""
    m = variables(duration=(1, 0.1, None))
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.x = pyo.Var(["position", "speed"], m.t, initialize=0)
    m.u = pyo.Var(m.t, bounds=(-1, 1), initialize=0)
    m.dx = dae.DerivativeVar(m.x, wrt=m.t)
    m.moves = pyo.Constraint(
        m.t, rule=lambda m, t: m.dx["position", t] == m.duration * m.x["speed", t]
    )
    m.speeds = pyo.Constraint(m.t, rule=lambda m, t: m.dx["speed", t] == m.duration * m.u[t])
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=elements, ncp=3)
    for state, end in (("position", 1), ("speed", 0)):
        m.x[state, 0].fix(0)
        m.x[state, 1].fix(end)
    m.cost = pyo.Objective(expr=m.duration)
    return m
