"""Evaluation as terms, with ASL's as the reference."""

import re

import pyomo.environ as pyo
import pytest
from models import variables
from pytest import approx

FUNCTIONS = [
    *(pyo.sqrt, pyo.exp, pyo.log, pyo.log10, pyo.sin, pyo.cos, pyo.tan, pyo.asin, pyo.acos),
    *(pyo.atan, pyo.sinh, pyo.cosh, pyo.tanh, pyo.asinh, pyo.atanh),
    *(lambda x, p=p: x**p for p in (2, 3, 4, 5, 0.5, 1.5, -1)),
    lambda x: pyo.acosh(1 + x),
    lambda x: abs(x - 2),
    lambda x: 2**x,
    lambda x: x**x,
]


def every_operator(sense):
    """A chain whose named expressions become defined variables, nested and shared."""
    m = pyo.ConcreteModel()
    steps = range(3 * len(FUNCTIONS))
    m.x = pyo.Var(range(len(steps) + 1), initialize=0.5, bounds=(0.1, 0.9))
    m.u = pyo.Var(steps, initialize=0.4)
    m.mix = pyo.Expression(steps, rule=lambda m, k: m.x[k] * m.x[k + 1] + 0.3 * m.x[k] - 0.01)
    m.bent = pyo.Expression(steps, rule=lambda m, k: FUNCTIONS[k % len(FUNCTIONS)](m.mix[k]))
    m.row = pyo.Constraint(
        steps, rule=lambda m, k: (m.bent[k] - m.mix[k] / m.x[k]) / 7 - m.u[k] * 2 == 0.1
    )
    cost = sum((m.bent[k] - m.u[k]) ** 2 / 99 + m.mix[k] + m.u[k] for k in steps) + 5
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    return m


@pytest.mark.parametrize(("sense", "ranks"), [(pyo.minimize, 1), (pyo.maximize, 3)])
def test_terms_take_the_same_newton_steps_as_asl(solve, sense, ranks):
    ours, theirs = every_operator(sense), every_operator(sense)
    report = solve(ours, max_iter=3, ranks=ranks)
    reference = solve(theirs, max_iter=3, ranks=ranks, evaluator="asl")
    assert (report["evaluator"], reference["evaluator"]) == ("terms", "asl")
    assert report["stages"] >= 3
    assert report["objective"] == approx(reference["objective"], rel=1e-11)
    assert ours.x.get_values() == approx(theirs.x.get_values(), abs=1e-10)
    assert ours.x[3]() != approx(0.5, abs=1e-2)


def with_a_branch():
    m = variables(x=3)
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x >= 0, (m.x - 1) ** 2, 1 - 2 * m.x) + 4)
    return m


def with_a_dense_square():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(900), initialize=1)
    m.cost = pyo.Objective(expr=sum(m.x.values()) ** 2 + sum(x**2 for x in m.x.values()) + 4)
    return m


@pytest.mark.parametrize(
    ("model", "reason"),
    [(with_a_branch, "an operator such as if"), (with_a_dense_square, "too long")],
)
def test_asl_takes_what_terms_cannot_and_the_log_says_why(shell, model, reason):
    done = shell("tricycle m", model())
    assert done.returncode == 0
    assert re.search(f"^ASL evaluates the model: .*{reason}", done.stdout, re.MULTILINE)
    assert float(re.search(r"^objective +(\S+)", done.stdout, re.MULTILINE)[1]) == approx(4)
