"""Gasoline blending over several periods, with flows that vanish (thesis 4.5.2).

The data are plausible stand-ins: the thesis's are proprietary, and the results describe no real
refinery. The structure is the thesis's: feeds mix in tanks that carry stock from one period to the
next, and tanks mix into products whose qualities are bounded. Prices swing, so that in some periods
a product is not worth making. Its flows then vanish, and with them the gradients of its bilinear
quality balances with respect to its qualities: the constraints are dependent only there.
"""

import math
from typing import NamedTuple

import pyomo.environ as pyo

from .collocation import Term
from .plotting import Panel
from .study import Parameter, Study


class Feed(NamedTuple):
    cost: float
    supply: float
    quality: dict[str, float]


class Product(NamedTuple):
    price: float
    demand: float
    limits: dict[str, tuple[float, float]]


RANGES = {"octane": (80.0, 100.0), "sulfur": (0.0, 4.0)}
FEEDS = {
    "naphtha": Feed(6.0, 12.0, {"octane": 82.0, "sulfur": 3.0}),
    "cracked": Feed(8.0, 12.0, {"octane": 91.0, "sulfur": 2.5}),
    "reformate": Feed(11.0, 10.0, {"octane": 99.0, "sulfur": 0.5}),
    "alkylate": Feed(12.0, 6.0, {"octane": 95.0, "sulfur": 0.2}),
}
PRODUCTS = {
    "regular": Product(9.0, 14.0, {"octane": (87.0, 100.0), "sulfur": (0.0, 2.5)}),
    "midgrade": Product(10.0, 10.0, {"octane": (91.0, 100.0), "sulfur": (0.0, 1.8)}),
    "premium": Product(11.5, 8.0, {"octane": (95.0, 100.0), "sulfur": (0.0, 1.0)}),
}
TANKS = {"low": {"octane": 86.0, "sulfur": 2.7}, "high": {"octane": 96.0, "sulfur": 0.8}}
HEEL = 2.0  # The first and the least stock of a tank.
CAPACITY = 15.0
HOLDING_COST = 0.05
PRICE_CYCLE = 8


def price(period: int, product: str) -> float:
    phase = period / PRICE_CYCLE + list(PRODUCTS).index(product) / len(PRODUCTS)
    return PRODUCTS[product].price * (1 + 0.3 * math.cos(2 * math.pi * phase))


def build(size: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.periods = pyo.RangeSet(0, size - 1)
    periods, qualities = m.periods, list(RANGES)
    feeds, tanks, products = list(FEEDS), list(TANKS), list(PRODUCTS)

    m.bought = pyo.Var(periods, feeds, bounds=lambda _, t, i: (None, FEEDS[i].supply), initialize=2)
    m.filled = pyo.Var(periods, feeds, tanks, bounds=(0, None), initialize=1)
    m.drawn = pyo.Var(periods, tanks, products, bounds=(0, None), initialize=1)
    m.sold = pyo.Var(
        periods, products, bounds=lambda _, t, p: (None, PRODUCTS[p].demand), initialize=2
    )
    m.product_quality = pyo.Var(
        periods,
        products,
        qualities,
        bounds=lambda _, t, p, k: PRODUCTS[p].limits[k],
        initialize=lambda _, t, p, k: sum(PRODUCTS[p].limits[k]) / 2,
    )
    # A tank's states are those at the end of the period.
    m.s_stock = pyo.Var(periods, tanks, bounds=(HEEL, CAPACITY), initialize=HEEL)
    m.s_quality = pyo.Var(
        periods,
        tanks,
        qualities,
        bounds=lambda _, t, q, k: RANGES[k],
        initialize=lambda _, t, q, k: TANKS[q][k],
    )

    def stock_before(t: int, q: str) -> Term:
        return m.s_stock[t - 1, q] if t > 0 else HEEL

    def stock_balance(m: pyo.ConcreteModel, t: int, q: str) -> Term:
        change = sum(m.filled[t, i, q] for i in feeds) - sum(m.drawn[t, q, p] for p in products)
        return m.s_stock[t, q] == stock_before(t, q) + change

    def tank_mixing(m: pyo.ConcreteModel, t: int, q: str, k: str) -> Term:
        held = stock_before(t, q) * (m.s_quality[t - 1, q, k] if t > 0 else TANKS[q][k])
        added = sum(FEEDS[i].quality[k] * m.filled[t, i, q] for i in feeds)
        mixed = m.s_stock[t, q] + sum(m.drawn[t, q, p] for p in products)
        return m.s_quality[t, q, k] * mixed == held + added

    def product_mixing(m: pyo.ConcreteModel, t: int, p: str, k: str) -> Term:
        received = sum(m.s_quality[t, q, k] * m.drawn[t, q, p] for q in tanks)
        return m.product_quality[t, p, k] * m.sold[t, p] == received

    m.con_stock = pyo.Constraint(periods, tanks, rule=stock_balance)
    m.con_quality = pyo.Constraint(periods, tanks, qualities, rule=tank_mixing)
    m.product_mixing = pyo.Constraint(periods, products, qualities, rule=product_mixing)
    m.purchase = pyo.Constraint(
        periods, feeds, rule=lambda m, t, i: m.bought[t, i] == sum(m.filled[t, i, q] for q in tanks)
    )
    m.sale = pyo.Constraint(
        periods, products, rule=lambda m, t, p: m.sold[t, p] == sum(m.drawn[t, q, p] for q in tanks)
    )
    m.profit = pyo.Objective(
        expr=sum(price(t, p) * m.sold[t, p] for t, p in m.sold)
        - sum(FEEDS[i].cost * m.bought[t, i] for t, i in m.bought)
        - HOLDING_COST * sum(m.s_stock.values()),
        sense=pyo.maximize,
    )
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    periods = list(m.periods)
    return [
        Panel("period", label, {name: (periods, pyo.value(values[:, name])) for name in names})
        for label, values, names in (
            ("bought", m.bought, list(FEEDS)),
            ("stock", m.s_stock, list(TANKS)),
            ("sold", m.sold, list(PRODUCTS)),
        )
    ]


STUDY = Study(
    "Multi-period blending (stand-in data)", {"size": Parameter("periods", 12)}, build, panels
)
