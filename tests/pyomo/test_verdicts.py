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


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        # Rounding noise, and variables that are zero.
        ("fixed_fractions_sum", 1),
        ("mixer_with_fixed_flows", 10),
        ("closed_branch_floor", 2),
        # Large active bounds.
        ("budget_hundred_million", 1.08e8),
        ("blend_lp_billions", 4900435944.5),
        ("far_bound", -2e12),
        # The tolerances are met well away from the optimum.
        ("flat_quartic", 0),
        ("load_shedding_penalty", 36.17891757),
        ("decay_fit_molar", 1.881085411e-9),
        ("pole_at_default_start", 3),
    ],
)
def test_no_size_of_the_data_misleads_the_status(reported, name, objective):
    report = reported(name)
    assert report["status"] == "optimal"
    assert report["objective"] == approx(objective, rel=1e-4, abs=1e-12 if objective else 1e-8)


@pytest.mark.parametrize("name", ["hyperbola_epigraph", "median_by_abs", "bounded_product"])
def test_a_bounded_model_does_not_diverge(reported, name):
    assert reported(name)["status"] in ("optimal", "acceptable", "failed", "iteration_limit")


def test_a_state_that_decays_to_zero_is_no_grounds_for_doubt(solve):
    m = variables(rate=(1, 0, None))
    m.c = pyo.Var(range(60), bounds=(0, None), initialize=1)
    m.c[0].fix(1)
    m.decay = pyo.Constraint(range(59), rule=lambda m, k: m.c[k + 1] * (1 + m.rate) == m.c[k])
    m.cost = pyo.Objective(expr=sum((m.c[k] - 4.0**-k) ** 2 for k in range(1, 60)))
    assert solve(m)["status"] == "optimal"
    assert m.rate() == approx(3, rel=1e-3)


@pytest.mark.parametrize("size", [1e8, 1e10, 1e12, 1e14])
def test_a_linear_program_with_large_active_bounds_is_solved(solve, size):
    m = variables(x=(0, 0, 3 * size), y=(0, 0, None), z=(0, 0, size))
    m.cost = pyo.Objective(expr=-3 * m.x - 2 * m.y - 2.5 * m.z)
    m.budget = pyo.Constraint(expr=m.x + m.y + m.z <= 7 * size)
    report = solve(m)
    assert (report["status"], report["objective"]) == ("optimal", approx(-17.5 * size))


def test_a_doubt_that_remains_is_given_as_the_reason(solve):
    """No x makes the row hold, but its units put any small one within the tolerances."""
    m = variables(x=(1, 0.5, None))
    m.row = pyo.Constraint(expr=1e-9 * (m.x**2 + 1) == 1e-10)
    m.cost = pyo.Objective(expr=m.x)
    report = solve(m, max_iter=8)
    assert report["status"] == "acceptable"
    assert "violated for the size of their terms: row" in report["message"]


@pytest.mark.parametrize(("gap", "status"), [(1e-5, "acceptable"), (1e-3, "infeasible")])
def test_a_square_system_is_solved_if_its_least_violation_is_tolerated(solve, gap, status):
    m = variables(x=(1, 0, 2), y=(1, 0, None))
    m.first = pyo.Constraint(expr=m.x + m.y == 3)
    m.second = pyo.Constraint(expr=m.x**2 == 4 + gap)
    assert solve(m)["status"] == status


def test_a_logarithm_may_start_at_zero(solve):
    m = variables(x=0)
    m.cost = pyo.Objective(expr=m.x - 2 * pyo.log(m.x))
    assert solve(m)["status"] == "optimal"
    assert m.x() == approx(2)


def test_a_start_without_slope_or_curvature_is_left(solve):
    m = variables(x=0, y=0)
    m.cost = pyo.Objective(expr=(m.x**3 - 8) ** 2)
    m.row = pyo.Constraint(expr=m.y**5 == 32)
    assert solve(m)["status"] == "optimal"
    assert [m.x(), m.y()] == approx([2, 2])


def test_the_barrier_terms_do_not_outweigh_a_small_objective(solve):
    """The least variance of a weighted mean is that of the inverse variances as weights."""
    variances = [1e-6 * (1 + k % 7) for k in range(40)]
    m = pyo.ConcreteModel()
    m.w = pyo.Var(range(40), bounds=(0, 1))
    m.total = pyo.Constraint(expr=sum(m.w.values()) == 1)
    m.cost = pyo.Objective(expr=sum(v * m.w[k] ** 2 for k, v in enumerate(variances)))
    report = solve(m)
    assert report["status"] == "optimal"
    assert report["objective"] == approx(1 / sum(1 / v for v in variances), rel=1e-4)


def test_a_variable_in_large_units_does_not_make_the_model_infeasible(solve):
    m = variables(x=(1, 0, None), y=(0.5, 0, 1))
    m.row = pyo.Constraint(expr=(1e-10 * m.x) ** 2 + 1e-10 * m.x + m.y == 3)
    m.cost = pyo.Objective(expr=m.x - m.y)
    assert solve(m)["status"] == "optimal"
    assert m.x() == approx(1e10, rel=1e-4)
