"""Saddles of the objective and of the violation, and dependent active constraints."""

import pyomo.environ as pyo
import pytest
from models import hs071, variables
from pyomo.mpec import Complementarity, complements
from pytest import approx


def pendulum():
    m = variables(angle=0)
    m.height = pyo.Objective(expr=pyo.cos(m.angle))
    return m, 1, -1


def farthest_on_ellipse():
    m = variables(x=0, y=0)
    m.distance = pyo.Objective(expr=m.x**2 + m.y**2, sense=pyo.maximize)
    m.inside = pyo.Constraint(expr=m.x**2 / 12 + m.y**2 <= 1)
    return m, 0, 12


def top_of_circle():
    """The objective is linear, so all the curvature is the constraint's."""
    m = variables(x=0, y=1)
    m.height = pyo.Objective(expr=m.y)
    m.circle = pyo.Constraint(expr=m.x**2 + m.y**2 == 1)
    return m, 1, -1


def saddle_on_a_bound():
    """z curves down most, but is held by its bound."""
    m = variables(x=(0, -2, 2), z=(0.01, 0, 0.02))
    m.cost = pyo.Objective(expr=m.z - 10 * m.z**2 - m.x**2)
    return m, 0, -4


@pytest.mark.parametrize("build", [pendulum, farthest_on_ellipse, top_of_circle, saddle_on_a_bound])
def test_a_saddle_is_left_unless_the_test_is_off(solve, build):
    m, at_saddle, best = build()
    report = solve(m.clone(), second_order_test="no")
    assert (report["objective"], report["second_order"]) == (approx(at_saddle, abs=1e-6), None)
    report = solve(m)
    assert (report["status"], report["second_order"]) == ("optimal", True)
    assert report["objective"] == approx(best)


def test_a_maximum_of_the_violation_is_not_called_infeasible(solve):
    m = variables(x=0, y=0)
    m.cost = pyo.Objective(expr=m.x**2 + 2 * m.y**2)
    m.outside = pyo.Constraint(expr=m.x**2 + m.y**2 >= 1)
    report = solve(m)
    assert (report["status"], report["objective"]) == ("optimal", approx(1))


def test_a_minimum_of_the_violation_stays_infeasible(solve):
    m = variables(x=0, y=0)
    m.cost = pyo.Objective(expr=m.x)
    m.never = pyo.Constraint(expr=m.x**2 + m.y**2 == -1)
    report = solve(m)
    assert (report["status"], report["second_order"]) == ("infeasible", True)


def test_a_saddle_of_an_unbounded_model_is_no_optimum(solve):
    m = variables(x=0, y=1)
    m.cost = pyo.Objective(expr=m.y**2 - m.x**2)
    assert solve(m)["status"] == "diverging"


def test_a_saddle_is_kept_and_reported_if_no_iterations_are_left(solve):
    report = solve(pendulum()[0], max_iter=1)
    assert (report["status"], report["objective"], report["second_order"]) == ("optimal", 1, False)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_compressed_chain_buckles(solve, ranks):
    """Straight, it is a saddle with many ways down. Each link ends at an angle of 60 degrees."""
    m = pyo.ConcreteModel()
    m.links = pyo.RangeSet(60)
    m.s_angle = pyo.Var(m.links, initialize=0)
    m.s_height = pyo.Var(m.links, initialize=0)
    m.con_rise = pyo.Constraint(
        m.links,
        rule=lambda m, k: m.s_height[k] == (m.s_height[k - 1] if k > 1 else 0) + m.s_angle[k],
    )
    cosines = [pyo.cos(m.s_angle[k]) for k in m.links]
    m.energy = pyo.Objective(expr=sum(k * (c - 0.5) ** 2 for k, c in enumerate(cosines, 1)))
    report = solve(m, ranks=ranks)
    assert (report["status"], report["second_order"]) == ("optimal", True)
    assert report["objective"] == approx(0, abs=1e-8)


def ring_of_minima():
    m = variables(x=2, y=1)
    m.cost = pyo.Objective(expr=(m.x**2 + m.y**2 - 1) ** 2)
    return m


@pytest.mark.parametrize("build", [hs071, ring_of_minima])
def test_a_minimum_costs_at_most_one_factorization(solve, build):
    without, tested = solve(build(), second_order_test="no"), solve(build())
    assert (tested["second_order"], tested["iterations"]) == (True, without["iterations"])
    assert tested["factorizations"] <= without["factorizations"] + 1


def test_a_saddle_on_a_branch_is_left(solve):
    m = variables(x=1, y=1, angle=0)
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2 + m.y + pyo.cos(m.angle))
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    report = solve(m, mpcc_method="reg")
    assert (report["objective"], report["second_order"]) == (approx(-1), True)


def splitters(units):
    """In each unit the bypass closes, so its two outlets and their balance are all zero."""
    m = pyo.ConcreteModel()
    m.units = pyo.RangeSet(units)
    m.s_main = pyo.Var(m.units, bounds=(0, None), initialize=1)
    m.bypass = pyo.Var(m.units, bounds=(0, None), initialize=1)
    m.vent = pyo.Var(m.units, bounds=(0, None), initialize=1)
    m.drain = pyo.Var(m.units, initialize=1)
    m.con_feed = pyo.Constraint(
        m.units, rule=lambda m, k: m.s_main[k] + m.bypass[k] == (m.s_main[k - 1] if k > 1 else 5)
    )
    m.split = pyo.Constraint(m.units, rule=lambda m, k: m.bypass[k] == m.vent[k] + m.drain[k])
    m.one_way = pyo.Constraint(m.units, rule=lambda m, k: 1e3 * m.drain[k] >= 0)
    m.capacity = pyo.Constraint(m.units, rule=lambda m, k: m.vent[k] + m.drain[k] <= 4)
    m.cost = pyo.Objective(expr=-m.s_main[units])
    return m


@pytest.mark.parametrize("ranks", [1, 2])
def test_dependent_active_bounds_and_inequalities_are_named(solve, ranks):
    report = solve(splitters(40), explain_dependence="yes", ranks=ranks)
    found = [
        {kind: sorted(names) for kind, names in s.items()} for s in report["dependent_active_sets"]
    ]
    assert (len(found), report["dependent_constraints"]) == (40, [])
    for k in range(1, 41):
        assert {
            "lower_bounds": [f"bypass[{k}]", f"vent[{k}]"],
            "upper_bounds": [],
            "inequalities": [f"one_way[{k}]"],
            "equalities": [f"split[{k}]"],
        } in found


def test_a_product_that_vanishes_with_its_flow_is_named(solve):
    m = variables(flow=(1, 0, None), salt=(1, None, 0), fraction=(0.5, -1, 1))
    m.carried = pyo.Constraint(expr=m.salt == m.flow * m.fraction)
    m.cost = pyo.Objective(expr=m.flow - m.salt + (m.fraction + 0.3) ** 2)
    assert solve(m, explain_dependence="yes")["dependent_active_sets"] == [
        {
            "lower_bounds": ["flow"],
            "upper_bounds": ["salt"],
            "inequalities": [],
            "equalities": ["carried"],
        }
    ]


def test_independent_active_constraints_are_not_named(solve):
    assert "dependent_active_sets" not in solve(hs071(), explain_dependence="yes")
