"""Design of a benzene-toluene column whose unused trays run dry (thesis 6.7.2).

Tray 1 is the reboiler and the last a total condenser. Feed and reflux are spread over the trays
between them by narrow Gaussians, whose means are variables. The trays above the reflux lose their
liquid, so the reflux's position is the number of trays. Complementarity suspends the equilibrium
of a tray that lacks a phase.

Flows, start and objectives are the thesis's. The pressure, the saturated liquid feed and the
constants of the ideal mixture are chosen here. Units: mol/s, K, bar, kJ/mol.
"""

from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements
from scipy.optimize import brentq

from .collocation import Term, Terms
from .plotting import Panel
from .study import Parameter, Study


class Species(NamedTuple):
    antoine: tuple[float, float, float]
    liquid_heat_capacity: float
    vapor_heat_capacity: float
    latent_heat: float  # At the reference temperature.


SPECIES = {
    "benzene": Species((4.018, 1203.8, -53.23), 0.148, 0.100, 30.7),
    "toluene": Species((4.078, 1343.9, -53.77), 0.175, 0.125, 34.8),
}
REFERENCE_TEMPERATURE = 353.0
PRESSURE = 1.013
FEED = 100.0
FEED_FRACTIONS = {"benzene": 0.7, "toluene": 0.3}
DISTILLATE = 50.0
SPREAD = 0.5
FIRST_REFLUX_RATIO = 2.2

# For each case, the weights of toluene in the distillate, the reflux ratio and the trays.
WEIGHTS = {1: (1.0, 1.0, 1.0), 2: (1.0, 0.1, 1.0), 3: (1.0, 1.0, 0.1)}


def volatility(name: str, temperature: Term) -> Term:
    a, b, c = SPECIES[name].antoine
    return 10 ** (a - b / (temperature + c)) / PRESSURE


def liquid_enthalpy(fractions: Terms, temperature: Term) -> Term:
    rise = temperature - REFERENCE_TEMPERATURE
    return sum(fractions[name] * s.liquid_heat_capacity * rise for name, s in SPECIES.items())


def vapor_enthalpy(fractions: Terms, temperature: Term) -> Term:
    rise = temperature - REFERENCE_TEMPERATURE
    return sum(
        fractions[name] * (s.latent_heat + s.vapor_heat_capacity * rise)
        for name, s in SPECIES.items()
    )


def boiling_excess(temperature: Term, fractions: Terms) -> Term:
    return sum(volatility(name, temperature) * fractions[name] for name in SPECIES) - 1


def bubble_point(fractions: Terms) -> float:
    return float(brentq(boiling_excess, 300, 450, args=(fractions,)))


def add_variables(m: pyo.ConcreteModel) -> None:
    """Starts from straight profiles; of 25 trays 21 are in use, and the feed is on tray 7."""
    size = len(m.trays)
    m.feed_tray = pyo.Var(bounds=(2, size - 1), initialize=max(2, size * 7 / 25))
    m.reflux_tray = pyo.Var(bounds=(2, size - 1), initialize=min(size - 1, size * 21 / 25))
    m.reflux_ratio = pyo.Var(bounds=(0.1, 20), initialize=FIRST_REFLUX_RATIO)
    m.feed = pyo.Var(m.inner)
    m.reflux = pyo.Var(m.inner)
    m.temperature = pyo.Var(m.trays, bounds=(340, 400))
    m.x = pyo.Var(m.trays, list(SPECIES), bounds=(0, 1))
    m.y = pyo.Var(m.stages, list(SPECIES), bounds=(0, 1))
    m.liquid = pyo.Var(m.stages, initialize=FEED - DISTILLATE)
    m.vapor = pyo.Var(m.stages, initialize=(FIRST_REFLUX_RATIO + 1) * DISTILLATE)
    m.no_liquid = pyo.Var(m.stages, initialize=0)
    m.no_vapor = pyo.Var(m.stages, initialize=0)
    for i in m.trays:
        benzene = 0.4 + 0.58 * (i - 1) / (size - 1)
        fractions = {"benzene": benzene, "toluene": 1 - benzene}
        temperature = bubble_point(fractions)
        m.temperature[i] = temperature
        for name, fraction in fractions.items():
            m.x[i, name] = fraction
            if i in m.stages:
                m.y[i, name] = volatility(name, temperature) * fraction


def add_distribution(m: pyo.ConcreteModel, name: str, total: Term, mean: pyo.Var) -> None:
    flows = m.component(name)
    bell = {i: pyo.exp(-((i - mean) ** 2) / (2 * SPREAD**2)) for i in m.inner}
    shares = {i: total * bell[i] / sum(bell.values()) for i in m.inner}
    flows.set_values({i: pyo.value(share) for i, share in shares.items()})
    m.add_component(
        f"{name}_distribution", pyo.Constraint(m.inner, rule=lambda _, i: flows[i] == shares[i])
    )


def add_balances(m: pyo.ConcreteModel) -> None:
    top = m.trays.last()

    def contents(fractions: pyo.Var, i: int) -> Terms:
        """What a mole of tray i's liquid or vapor carries, of each species and of heat."""
        mixture = {name: fractions[i, name] for name in SPECIES}
        enthalpy = liquid_enthalpy if fractions is m.x else vapor_enthalpy
        return {**mixture, "heat": enthalpy(mixture, m.temperature[i])}

    feed = {**FEED_FRACTIONS, "heat": liquid_enthalpy(FEED_FRACTIONS, bubble_point(FEED_FRACTIONS))}

    def balance(m: pyo.ConcreteModel, i: int, of: str) -> Term:
        if i == 1 and of == "heat":
            return pyo.Constraint.Skip  # The reboiler's duty is free.
        entering = m.liquid[i + 1] * contents(m.x, i + 1)[of] if i + 1 < top else 0
        if i > 1:
            entering += m.vapor[i - 1] * contents(m.y, i - 1)[of]
            entering += m.feed[i] * feed[of] + m.reflux[i] * contents(m.x, top)[of]
        return entering == m.liquid[i] * contents(m.x, i)[of] + m.vapor[i] * contents(m.y, i)[of]

    m.balance = pyo.Constraint(m.stages, list(feed), rule=balance)
    m.condenser_flow = pyo.Constraint(expr=m.vapor[top - 1] == (m.reflux_ratio + 1) * DISTILLATE)
    m.condensate = pyo.Constraint(list(SPECIES), rule=lambda m, c: m.x[top, c] == m.y[top - 1, c])
    m.saturated = pyo.Constraint(expr=boiling_excess(m.temperature[top], contents(m.x, top)) == 0)


def add_equilibrium(m: pyo.ConcreteModel) -> None:
    def equilibrium(m: pyo.ConcreteModel, i: int, name: str) -> Term:
        relaxation = 1 - m.no_liquid[i] + m.no_vapor[i]
        return m.y[i, name] == relaxation * volatility(name, m.temperature[i]) * m.x[i, name]

    m.equilibrium = pyo.Constraint(m.stages, list(SPECIES), rule=equilibrium)
    m.liquid_sum = pyo.Constraint(m.stages, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.vapor_sum = pyo.Constraint(m.stages, rule=lambda m, i: sum(m.y[i, :]) == 1)
    m.liquid_phase = Complementarity(
        m.stages, rule=lambda m, i: complements(m.liquid[i] >= 0, m.no_liquid[i] >= 0)
    )
    m.vapor_phase = Complementarity(
        m.stages, rule=lambda m, i: complements(m.vapor[i] >= 0, m.no_vapor[i] >= 0)
    )


def build(size: int, case: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.trays = pyo.RangeSet(1, size)
    m.stages = pyo.RangeSet(1, size - 1)
    m.inner = pyo.RangeSet(2, size - 1)
    add_variables(m)
    add_distribution(m, "feed", FEED, m.feed_tray)
    add_distribution(m, "reflux", m.reflux_ratio * DISTILLATE, m.reflux_tray)
    for i in m.inner:  # Start from constant molar overflow, which leaves the top trays dry.
        m.liquid[i] = sum(m.feed[k].value + m.reflux[k].value for k in m.inner if k >= i)
    add_balances(m)
    add_equilibrium(m)
    m.feed_below_reflux = pyo.Constraint(expr=m.feed_tray <= m.reflux_tray)
    terms = (DISTILLATE * m.x[size, "toluene"], m.reflux_ratio, m.reflux_tray)
    m.cost = pyo.Objective(expr=sum(w * t for w, t in zip(WEIGHTS[case], terms, strict=True)))
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    stages, inner = list(m.stages), list(m.inner)
    leaving = {name: (stages, pyo.value(m.component(name)[:])) for name in ("liquid", "vapor")}
    entering = {name: (inner, pyo.value(m.component(name)[:])) for name in ("feed", "reflux")}
    benzene = stages, [m.y[i, "benzene"].value for i in stages]
    return [
        Panel("tray", "flow leaving (mol/s)", leaving),
        Panel("tray", "flow entering (mol/s)", entering),
        Panel("tray", "benzene in the vapor", {"": benzene}),
    ]


STUDY = Study(
    "Benzene-toluene column",
    {
        "size": Parameter("potential trays, with the reboiler and the condenser", 25, least=4),
        "case": Parameter("the objective: 1 even, 2 cheap reflux, 3 cheap trays", 1, most=3),
    },
    build,
    panels,
)
