"""Small models, written after public bug reports, on which a solver is tempted to a false claim."""

import json
import math
from pathlib import Path

import pyomo.environ as pyo
import pytest
from models import hs071, variables
from pyomo.mpec import Complementarity, complements
from pytest import approx


@pytest.fixture
def reported(shell, tmp_path):
    def run(name):
        done = shell(f"tricycle {Path(__file__).parent / 'reported' / name} report=r.json")
        return {**json.loads((tmp_path / "r.json").read_text()), "log": done.stdout}

    return run


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("pair_in_large_units", 0),
        ("polynomial_fit", 0.17448276642904578),
        ("equality_as_two_rows", 2.527864045000421),
        ("power_at_bound", 1),
    ],
)
def test_the_true_optimum_is_reached(reported, name, objective):
    report = reported(name)
    assert report["status"] == "optimal"
    assert report["objective"] == approx(objective, abs=1e-6)


@pytest.mark.parametrize("name", ["pair", "line", "ray", "exp"])
def test_unbounded_models_diverge_soon(reported, name):
    report = reported(f"unbounded_{name}")
    assert report["status"] == "diverging"
    assert report["iterations"] <= 30


def test_a_small_product_does_not_make_a_pair_complementary(reported):
    assert reported("infeasible_small_pair")["status"] == "infeasible"


def test_rows_that_disagree_slightly_are_named(reported):
    report = reported("slightly_contradictory_rows")
    assert report["status"] == "infeasible"
    assert "c[1]" in report["message"]
    assert "c[2]" in report["message"]


def test_an_unrelated_cost_does_not_change_the_class(reported):
    report = reported("class_with_large_cost")
    assert (report["status"], report["stationarity"]) == ("optimal", "M")
    assert report["b_stationary"]


def test_a_start_without_a_derivative_is_nudged(reported):
    report = reported("norm_at_zero")
    assert (report["status"], report["objective"]) == ("optimal", approx(16))
    assert "The start is nudged in 2 variables" in report["log"]


def test_a_descending_branch_is_taken_however_large_another_cost_is(solve):
    m = variables(x=(1, 0, None), y=(1, 0, None), w=(2, 1, None))
    m.cost = pyo.Objective(expr=(m.x + 1) ** 2 + 100 * (m.y - 1) ** 2 + 1e9 * m.w)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    report = solve(m, mpcc_method="reg_eq", mpcc_epsilon=4, bound_relax_factor=0)
    assert (report["status"], report["b_stationary"]) == ("optimal", True)
    assert [m.x(), m.y()] == approx([0, 1], abs=1e-3)


def test_the_reported_figures_are_those_of_the_returned_point(solve):
    m = hs071()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    report = solve(m, max_iter=2)
    xs = [m.a, m.b, m.c, m.d]
    lagrangian = m.cost - sum(m.dual[row] * row.body for row in (m.product, m.sphere))
    slopes = pyo.differentiate(lagrangian, wrt_list=xs)
    residuals = [s - m.ipopt_zL_out[x] - m.ipopt_zU_out[x] for s, x in zip(slopes, xs, strict=True)]
    products = [m.ipopt_zL_out[x] * (x() - 1) for x in xs]
    products += [m.ipopt_zU_out[x] * (x() - 5) for x in xs]
    products += [m.dual[m.product] * (m.product() - 25)]
    assert report["dual_infeasibility"] == approx(max(map(abs, residuals)))
    assert report["complementarity_error"] == approx(max(products), rel=1e-4)
    assert report["primal_infeasibility"] == approx(max(25 - m.product(), abs(m.sphere() - 40)))


def test_a_tiny_objective_is_still_minimized(solve):
    m = variables(x=0)
    m.cost = pyo.Objective(expr=1e-10 * (pyo.exp(m.x) - 3 * m.x))
    assert solve(m)["status"] == "optimal"
    assert m.x() == approx(math.log(3))
