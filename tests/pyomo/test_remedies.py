"""Models on which the plain barrier method crawls, each for one of the remedies beyond it."""

import math

import pyomo.environ as pyo
import pytest
from models import variables
from pytest import approx


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_iterates_settle_in_a_flat_curved_valley(solve, order):
    """Each row's entries times their sum cannot match the data, and the best fit is at infinity."""
    m = pyo.ConcreteModel()
    span = range(order)
    m.x = pyo.Var(span, span, initialize=lambda m, i, j: math.sin(i * order + j + 1))
    m.cost = pyo.Objective(
        expr=sum(
            (sum(m.x[i, j] * m.x[i, k] for k in span) - math.cos((i + 2 * j + 1) ** 2)) ** 2
            for i in span
            for j in span
        )
    )
    report = solve(m)
    assert report["status"] in ("optimal", "acceptable")
    assert report["iterations"] < 1000


def test_a_hessian_that_is_always_singular_is_seldom_factored_unshifted(solve):
    m = variables(x=30, y=1, z=1)
    m.cost = pyo.Objective(expr=pyo.exp(m.x) - m.x + (m.y + m.z) ** 2)
    report = solve(m, nlp_scaling_method="none")
    assert (report["status"], report["objective"]) == ("optimal", approx(1))
    assert report["factorizations"] < 1.5 * report["iterations"]


def test_a_dependent_row_leaves_the_steps_as_they_are(solve):
    def solved(with_square):
        m = variables(x=-2, y=-2, z=-2)
        amounts = [pyo.exp(v) for v in (m.x, m.y, m.z)]
        m.cost = pyo.Objective(
            expr=sum(
                a * (v - g) for a, v, g in zip(amounts, (m.x, m.y, m.z), (1, 2, 3), strict=True)
            )
        )
        excess = amounts[0] + 2 * amounts[1] + amounts[2] - 2
        m.balance = pyo.Constraint(expr=excess == 0)
        if with_square:
            m.square = pyo.Constraint(expr=excess - excess**2 == 0)
        return solve(m)

    plain, dependent = solved(False), solved(True)
    assert (dependent["status"], dependent["objective"]) == ("optimal", approx(plain["objective"]))
    assert dependent["iterations"] <= plain["iterations"] + 5
