"""Separators in series, with one redundant row for each stream (thesis 4.5.1).

A stream's flow is the sum of its component flows, each of which is a mole fraction times that flow.
That the fractions add up to 1 follows, and stating it too makes the Jacobian singular at every
feasible point. The equations are the thesis's; the feed and the bounds are chosen here.

Stream 0 is the feed. Unit k takes stream 2k, and gives product 2k + 1 and stream 2k + 2, which
after the last unit is a product too. The objective is the flow of A in the first product.
"""

import pyomo.environ as pyo

from .plotting import Panel
from .study import Parameter, Study

FEED_FRACTIONS = {"A": 0.5, "B": 0.3, "C": 0.2}
FEED_PER_PRODUCT = 5.0
LEAST_FLOW = 1.0
LEAST_FRACTION = 0.05


def build(size: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.units = pyo.RangeSet(0, size - 1)
    m.streams = pyo.RangeSet(0, 2 * size)
    m.components = pyo.Set(initialize=list(FEED_FRACTIONS))

    def even_split(stream: int) -> float:
        return FEED_PER_PRODUCT * (1 if stream % 2 else size + 1 - stream // 2)

    m.total = pyo.Var(m.streams, bounds=(LEAST_FLOW, None), initialize=lambda _, s: even_split(s))
    m.fraction = pyo.Var(
        m.streams,
        m.components,
        bounds=(LEAST_FRACTION, 1),
        initialize=lambda _, s, c: FEED_FRACTIONS[c],
    )
    m.flow = pyo.Var(
        m.streams, m.components, initialize=lambda _, s, c: even_split(s) * FEED_FRACTIONS[c]
    )
    m.flow[0, :].fix()

    m.flow_sum = pyo.Constraint(m.streams, rule=lambda m, s: m.total[s] == sum(m.flow[s, :]))
    m.composition = pyo.Constraint(
        m.streams, m.components, rule=lambda m, s, c: m.flow[s, c] == m.fraction[s, c] * m.total[s]
    )
    m.fraction_sum = pyo.Constraint(m.streams, rule=lambda m, s: sum(m.fraction[s, :]) == 1)
    m.balance = pyo.Constraint(
        m.units,
        m.components,
        rule=lambda m, k, c: m.flow[2 * k, c] == m.flow[2 * k + 1, c] + m.flow[2 * k + 2, c],
    )
    m.recovered = pyo.Objective(expr=m.flow[1, "A"], sense=pyo.maximize)
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    streams = list(m.streams)
    return [
        Panel("stream", label, dots={c: (streams, pyo.value(values[:, c])) for c in m.components})
        for label, values in (("flow (mol/s)", m.flow), ("mole fraction", m.fraction))
    ]


STUDY = Study(
    "Flowsheet with redundant rows", {"size": Parameter("units in series", 2)}, build, panels
)
