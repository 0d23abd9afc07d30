"""Evaluation as terms, with ASL's as the reference."""

import json
import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest
from models import variables
from pytest import approx

TOOLS = Path(shutil.which("tricycle")).parents[1] / "tests"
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


def test_values_and_derivatives_are_those_of_asl(shell):
    report = json.loads(shell(f"'{TOOLS}/compare_evaluators' m.nl", every_operator(1)).stdout)
    assert report["same_data"] and report["defined"]
    assert max(report["values"], report["first"], report["second"]) < 1e-12


def with_a_branch():
    """The branch that is not taken is undefined, and a named expression has curvature."""
    m = variables(x=3)
    m.bowl = pyo.Expression(expr=pyo.cosh(m.x - 1))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x >= 0, m.bowl**2, pyo.log(-m.x)) + 3)
    return m


def with_a_dense_square():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(200), initialize=1)
    m.cost = pyo.Objective(expr=sum(m.x.values()) ** 2 + sum(x**2 for x in m.x.values()) + 4)
    return m


def with_a_steep_softplus():
    m = variables(x=9)
    m.cost = pyo.Objective(expr=pyo.log(1 + pyo.exp(300 * m.x)) / 300 + (m.x - 2) ** 2 + 2.25)
    return m


@pytest.mark.parametrize("model", [with_a_branch, with_a_dense_square, with_a_steep_softplus])
def test_newton_converges_quickly_on_awkward_expressions(solve, model):
    report = solve(model())
    assert (report["evaluator"], report["status"]) == ("terms", "optimal")
    assert report["objective"] == approx(4)
    assert report["iterations"] < 15


def with_an_imported_function(arguments=lambda a, b: (a, "triple", b)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(13), initialize=0.7, bounds=(0.1, 2))
    library = str(TOOLS / "libimported_functions.so")
    m.f = pyo.ExternalFunction(library=library, function="scaled_product")
    m.inner = pyo.Expression(range(12), rule=lambda m, k: m.f(m.x[k], "once", m.x[k]))
    m.row = pyo.Constraint(
        range(12), rule=lambda m, k: m.f(*arguments(m.inner[k] + 1, m.x[k + 1])) >= 3
    )
    m.cost = pyo.Objective(expr=sum(m.f(x, "once", 2) for x in m.x.values()))
    return m


def test_imported_functions_take_the_same_steps_as_with_asl(solve):
    ours, theirs = with_an_imported_function(), with_an_imported_function()
    assert solve(ours, max_iter=3, ranks=2)["evaluator"] == "terms"
    solve(theirs, max_iter=3, evaluator="asl")
    assert ours.x.get_values() == approx(theirs.x.get_values(), abs=1e-9)
    assert ours.x[3]() != approx(0.7, abs=1e-2)


def test_an_imported_function_that_fails_or_is_misused(shell):
    run = f"AMPLFUNC='{TOOLS}/libimported_functions.so' tricycle m"
    done = shell(run, with_an_imported_function(lambda a, b: (a, "once", -b)))
    assert done.returncode == 1 and "row[0]" in done.stdout
    done = shell(run, with_an_imported_function(lambda a, b: (a, b)))
    assert done.returncode == 2 and "takes 3 arguments, but is called with 2" in done.stderr
