"""Scenario trees."""

import random
from itertools import product

import pyomo.environ as pyo
from pyomo import dae

from bench.problems.common import Model, Term, add_rates, add_states, collocate


def reservoir_tree(depth: int = 7, dams: int = 5) -> Model:
    """A cascade of dams whose inflow is low, usual or high in each period, node by node."""
    draw = random.Random(3)
    m = pyo.ConcreteModel()
    nodes = range((3**depth - 1) // 2)
    m.level = pyo.Var(nodes, range(dams), bounds=(1, 10), initialize=5)
    m.release = pyo.Var(nodes, range(dams), bounds=(0, 6), initialize=1)
    m.spill = pyo.Var(nodes, range(dams), bounds=(0, None), initialize=0.1)
    m.power = pyo.Var(nodes, range(dams), initialize=1)
    m.bought = pyo.Var(nodes, bounds=(0, None), initialize=1)
    m.water, m.turbine, m.demand = (pyo.ConstraintList() for _ in range(3))
    chances, cost = [1.0], 0
    for node in nodes:
        parent, weather = divmod(node - 1, 3)
        if node > 0:
            chances.append(chances[parent] / 3)
        for dam in range(dams):
            inflow = (0.3 + 0.5 * weather) * draw.uniform(0.7, 1.3)
            if dam > 0:
                inflow += m.release[node, dam - 1] + m.spill[node, dam - 1]
            before = m.level[parent, dam] if node > 0 else 5
            level, release = m.level[node, dam], m.release[node, dam]
            m.water.add(level == before + inflow - release - m.spill[node, dam])
            m.turbine.add(m.power[node, dam] == 0.4 * release * pyo.sqrt(level) - 0.03 * release**2)
        made = sum(m.power[node, dam] for dam in range(dams))
        m.demand.add(made + m.bought[node] >= draw.uniform(18, 24))
        emptied = sum((m.level[node, dam] - 6) ** 2 for dam in range(dams))
        cost += chances[node] * (m.bought[node] ** 2 + 0.5 * emptied)
    m.cost = pyo.Objective(expr=cost)
    return m


def add_fermenter(block: Model, growth: float, crop: float, elements: int) -> None:
    block.t = dae.ContinuousSet(bounds=(0, 12))
    add_states(block, block.t, {"cells": 1.0, "sugar": 2.0, "product": 0.1}, lower=0)
    block.feed = pyo.Var(block.t, bounds=(0, 0.5), initialize=0.1)

    def rates(t: float) -> dict[str, Term]:
        cells, sugar, made = (block.x[state, t] for state in block.states)
        grown, feed = growth * cells * sugar / (1 + sugar + sugar**2 / 20), block.feed[t]
        return {
            "cells": grown - feed * cells,
            "sugar": feed * (10 - sugar) - grown / crop,
            "product": 0.8 * grown - feed * made,
        }

    add_rates(block, block.t, rates)
    collocate(block, elements)


def fermenter_scenarios(elements: int = 20) -> Model:
    """Robust control as a copy of the model for each of 27 scenarios, tied by equal early feeds."""
    m = pyo.ConcreteModel()
    paths = list(product(range(3), repeat=3))
    m.scenario = pyo.Block(range(len(paths)))
    m.same_feed = pyo.ConstraintList()
    cost = 0
    for number, path in enumerate(paths):
        copy = pyo.ConcreteModel()
        add_fermenter(copy, 0.4 + 0.05 * path[0] + 0.01 * path[2], 0.4 + 0.05 * path[1], elements)
        block = m.scenario[number]
        block.transfer_attributes_from(copy)
        for t in block.t:
            cost += (block.x["product", t] - 2) ** 2 + 5 * block.feed[t] ** 2
            # One more branch of the path becomes known in each of the first three hours.
            known = min(int(t), 3)
            leader = paths.index((*path[:known], *[0] * (3 - known)))
            if leader != number:
                m.same_feed.add(block.feed[t] == m.scenario[leader].feed[t])
    m.cost = pyo.Objective(expr=cost / len(paths))
    return m
