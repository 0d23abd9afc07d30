import math

import pyomo.environ as pyo
import pytest
from models import fastest_trip, hs071, variables
from pytest import approx

STRUCTURED = ["auto", "big_m", "eliminate", "on_the_fly"]


def add_suffixes(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    for side in "LU":
        m.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        m.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))


@pytest.mark.parametrize("sign", [1, -1])
def test_multipliers_are_the_slopes_of_the_optimum(solve, sign):
    m = variables(x=(0, 2, None), y=(0, None, -3), z=0, w=0)
    cost = m.x**2 + m.y**2 + m.z**2 + m.w**2
    m.cost = pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    m.equal = pyo.Constraint(expr=m.z**3 + m.z == 2)
    m.least = pyo.Constraint(expr=m.w >= 5)
    add_suffixes(m)
    report = solve(m)
    assert report["pyomo"] == "optimal"
    assert report["objective"] == approx(sign * 39)
    assert [m.x(), m.y(), m.z(), m.w()] == approx([2, -3, 1, 5])
    assert [m.dual[m.equal], m.dual[m.least]] == approx([sign * 0.5, sign * 10])
    assert [m.ipopt_zL_out[m.x], m.ipopt_zU_out[m.y]] == approx([sign * 4, sign * -6])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_warm_start_needs_fewer_iterations(solve, sign):
    m = hs071()
    m.cost.expr *= sign
    m.cost.sense = pyo.minimize if sign > 0 else pyo.maximize
    add_suffixes(m)
    cold = solve(m)
    assert cold["objective"] == approx(sign * 17.0140173)
    m.ipopt_zL_in.update(m.ipopt_zL_out)
    m.ipopt_zU_in.update(m.ipopt_zU_out)
    pushes = {f"warm_start_{name}": 1e-9 for name in ("bound_push", "mult_bound_push")}
    warm = solve(m, warm_start_init_point="yes", mu_init=1e-9, **pushes)
    assert warm["status"] == "optimal"
    assert warm["iterations"] <= 1 < cold["iterations"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_dae_model_with_a_free_final_time_runs_on_several_ranks(solve, ranks):
    m = fastest_trip()
    report = solve(m, ranks=ranks)
    assert (report["ranks"], report["kkt_method"]) == (ranks, "partitioned")
    assert m.duration() == approx(2, abs=2e-3)
    assert m.x["position", 0.5]() == approx(0.5, abs=2e-2)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_stage_suffix_is_used_and_checked(solve, shell, ranks):
    m = fastest_trip(12)
    m.stage = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
    m.stage[m.duration] = -1
    for family in (m.x, m.dx, m.u):
        for index, variable in family.items():
            if not variable.fixed:
                m.stage[variable] = math.ceil(4 * (index if family is m.u else index[1]))
    assert solve(m, ranks=ranks)["stages"] == 5
    m.stage[m.u[1]] = 0
    done = shell(f"tricycle m ranks={ranks}", m)
    assert done.returncode == 2
    assert done.stderr.count("the suffix stage does not make a chain") == 1


def test_user_scaling_changes_the_path_but_not_the_answer(solve):
    m = hs071()
    add_suffixes(m)
    plain = solve(m.clone())
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.cost, 100), (m.sphere, 0.01), (m.b, 50)])
    scaled = solve(m, nlp_scaling_method="user-scaling")
    assert scaled["objective"] == approx(plain["objective"])
    assert scaled["iterations"] != plain["iterations"]
    assert m.dual[m.sphere] == approx(-0.1614686, abs=1e-6)


def test_after_a_limit_the_last_iterate_comes_back(solve):
    m = hs071()
    report = solve(m, max_iter=2)
    assert (report["pyomo"], report["iterations"]) == ("maxIterations", 2)
    assert m.cost() == approx(report["objective"])
    assert m.b() != 5


def test_an_infeasible_model_names_its_constraint(solve):
    m = hs071()
    m.far = pyo.Constraint(expr=m.a**2 >= 100)
    report = solve(m)
    assert report["pyomo"] == "infeasible"
    assert "far" in report["message"]


def test_an_unbounded_model_diverges(solve):
    m = variables(x=(1, 0, None))
    m.cost = pyo.Objective(expr=-(m.x**2))
    assert solve(m)["status"] == "diverging"


@pytest.mark.parametrize("regularization", [*STRUCTURED, "uniform"])
def test_more_equalities_than_variables(solve, regularization):
    m = variables(x=0, y=0)
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2)
    m.same = pyo.Constraint([1, 2, 3], rule=lambda m, k: k * m.x + k * m.y == k)
    report = solve(m, regularization=regularization)
    assert report["status"] == "optimal"
    assert [m.x(), m.y()] == approx([0.5, 0.5])
    assert len(report["dependent_constraints"]) == 2


@pytest.mark.parametrize("regularization", [*STRUCTURED, "uniform"])
def test_dependent_rows_that_disagree_are_infeasible_and_named(solve, regularization):
    m = variables(x=0, y=0)
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2)
    m.once = pyo.Constraint(expr=m.x + m.y == 1)
    m.twice = pyo.Constraint(expr=2 * m.x + 2 * m.y == 3)
    report = solve(m, regularization=regularization)
    assert report["status"] == "infeasible"
    assert "once" in report["message"]
    assert "twice" in report["message"]


def test_rows_that_a_fixed_variable_makes_dependent(solve):
    m = variables(x=0, y=0, z=(1, 1, 1))
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2)
    m.first = pyo.Constraint(expr=m.x + m.y == 1)
    m.second = pyo.Constraint(expr=m.x + m.y + m.z == 2)
    report = solve(m, explain_dependence="yes")
    assert report["objective"] == approx(0.5)
    assert report["dependencies"] in ({"first": ["second"]}, {"second": ["first"]})


def test_a_row_that_is_dependent_only_at_the_start_is_still_met(solve):
    m = variables(x=0, y=0)
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 4) ** 2)
    m.circle = pyo.Constraint(expr=m.x**2 + m.y**2 == 1)
    report = solve(m)
    assert [m.x(), m.y()] == approx([0.6, 0.8])
    assert report["dependent_constraints"] == []


@pytest.mark.parametrize("regularization", STRUCTURED)
@pytest.mark.parametrize("square_first", [False, True])
def test_the_row_with_a_second_root_is_not_followed_there(solve, regularization, square_first):
    m = variables(x=1, y=1)
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2 + (m.y - 1) ** 2)
    c = m.x**2 + m.y**2 - 1
    rows = [c, c - c**2]
    m.rows = pyo.Constraint([0, 1], rule=lambda m, k: rows[k ^ square_first] == 0)
    assert solve(m, regularization=regularization)["status"] == "optimal"
    assert m.x() == approx(math.sqrt(0.5))


def test_nan_at_the_start_names_the_constraint(solve):
    m = variables(x=-1)
    m.logarithm = pyo.Constraint(expr=pyo.log(m.x) == 0)
    report = solve(m)
    assert report["status"] == "failed"
    assert "constraint logarithm is not finite at the starting point" in report["message"]


def test_nan_at_a_trial_point_shortens_the_step(solve):
    m = variables(x=10)
    m.cost = pyo.Objective(expr=m.x - pyo.log(m.x))
    assert solve(m)["status"] == "optimal"
    assert m.x() == approx(1)


def test_a_square_system_needs_no_objective(solve):
    m = variables(x=1, y=1)
    m.first = pyo.Constraint(expr=m.x**2 + m.y**2 == 25)
    m.second = pyo.Constraint(expr=m.y == m.x + 1)
    assert solve(m)["status"] == "optimal"
    assert [m.x(), m.y()] == approx([3, 4])


def test_a_nearly_dependent_row_is_still_satisfied(solve):
    m = variables(x=0, y=0, z=0)
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2 + (m.z - 1) ** 4)
    m.first = pyo.Constraint(expr=m.x + m.y == 2)
    m.second = pyo.Constraint(expr=m.x + 1.00001 * m.y == 2.0000101)
    report = solve(m)
    assert report["dependent_constraints"] == []
    assert report["status"] == "optimal"
    assert [m.x(), m.y()] == approx([0.99, 1.01])
