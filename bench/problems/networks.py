"""Networks, which have no direction of time to cut along."""

import random
from collections import defaultdict

import pyomo.environ as pyo

from bench.problems.common import Model, Term


def meshed_lines(side: int, extra: float, seed: int) -> list[tuple[int, int]]:
    """A random spanning tree of a square lattice, and the share `extra` of its other edges."""
    draw = random.Random(seed)
    edges = [(n, n + 1) for n in range(side * side) if (n + 1) % side]
    edges += [(n, n + side) for n in range(side * (side - 1))]
    draw.shuffle(edges)
    parent = list(range(side * side))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = node = parent[parent[node]]
        return node

    kept = []
    for a, b in edges:
        if root(a) != root(b) or draw.random() < extra:
            parent[root(a)] = root(b)
            kept.append((a, b))
    return kept


def power_grid(side: int = 38) -> Model:
    """An optimal alternating current power flow, in polar form with variables for the flows."""
    draw = random.Random(1)
    lines, buses = meshed_lines(side, 0.45, 1), range(side * side)
    plants = [bus for bus in buses if draw.random() < 0.2]
    m = pyo.ConcreteModel()
    m.ends = pyo.Set(initialize=[*lines, *((b, a) for a, b in lines)])
    m.voltage = pyo.Var(buses, bounds=(0.93, 1.07), initialize=1)
    m.angle = pyo.Var(buses, initialize=0)
    m.angle[0].fix()
    m.real, m.reactive = pyo.Var(m.ends, initialize=0), pyo.Var(m.ends, initialize=0)
    m.made = pyo.Var(plants, bounds=(0, 2.5), initialize=1)
    m.made_reactive = pyo.Var(plants, bounds=(-1.5, 1.5), initialize=0)
    m.flow, m.heating, m.balance = (pyo.ConstraintList() for _ in range(3))
    neighbours = defaultdict(list)
    for line in lines:
        susceptance = draw.uniform(15, 60)
        conductance = susceptance * draw.uniform(0.1, 0.3)
        for a, b in (line, line[::-1]):
            neighbours[a].append(b)
            both, shift = m.voltage[a] * m.voltage[b], m.angle[a] - m.angle[b]
            along, across = m.voltage[a] ** 2 - both * pyo.cos(shift), both * pyo.sin(shift)
            m.flow.add(m.real[a, b] == conductance * along + susceptance * across)
            m.flow.add(m.reactive[a, b] == susceptance * along - conductance * across)
        m.heating.add(m.real[line] ** 2 + m.reactive[line] ** 2 <= 2.5**2)
    for bus in buses:
        load = draw.uniform(0.05, 0.35)
        for flow, made, share in ((m.real, m.made, 1), (m.reactive, m.made_reactive, 0.3)):
            leaving = sum(flow[bus, other] for other in neighbours[bus])
            m.balance.add(leaving + share * load == (made[bus] if bus in plants else 0))
    m.cost = pyo.Objective(expr=sum(draw.uniform(1, 3) * p + 0.4 * p**2 for p in m.made.values()))
    return m


def water_loops(side: int = 105) -> Model:
    """Pumping in a closed network. Its balances add up to zero, so one of them is redundant.

    The same holds for each of the districts, whose total balance is stated besides its nodes'.
    """
    draw = random.Random(2)
    pipes, nodes = meshed_lines(side, 0.3, 2), range(side * side)
    pumps = dict.fromkeys(pipe for pipe in pipes if draw.random() < 0.1)
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(pipes, initialize=0.1)
    m.head = pyo.Var(nodes, bounds=(20, 90), initialize=50)
    m.lift = pyo.Var(list(pumps), bounds=(-15, 15), initialize=0)
    m.friction, m.balance, m.district = (pyo.ConstraintList() for _ in range(3))
    leaving: dict[int, Term] = defaultdict(float)
    for a, b in pipes:
        flow, lift = m.flow[a, b], m.lift[a, b] if (a, b) in pumps else 0
        loss = draw.uniform(0.2, 1) * flow * pyo.sqrt(flow**2 + 0.01)
        m.friction.add(m.head[a] - m.head[b] + lift == loss)
        leaving[a], leaving[b] = leaving[a] + flow, leaving[b] - flow
    # Whole multiples of 1/64 add up exactly, so the dependent rows are consistent.
    supply = [0.0 for _ in nodes]
    for a, b in pipes:
        carried = draw.randint(-64, 64) / 64
        supply[a], supply[b] = supply[a] + carried, supply[b] - carried
    for node in nodes:
        m.balance.add(leaving[node] == supply[node])
    for first in range(0, side * side - 5, 35):
        district = range(first, first + 5)
        m.district.add(sum(leaving[n] for n in district) == sum(supply[n] for n in district))
    spread = sum((head - 50) ** 2 for head in m.head.values())
    m.cost = pyo.Objective(expr=sum(lift**2 for lift in m.lift.values()) + 0.1 * spread)
    return m
