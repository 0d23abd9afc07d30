import pyomo.environ as pyo
import pytest
from models import variables
from pyomo.mpec import Complementarity, complements
from pytest import approx

METHODS = ["auto", "rho_mu", "mu_rho", "reg", "reg_comp", "reg_eq", "ncp", "eliminate", "homotopy"]


def paired(cost, start=(1, 1), sense=pyo.minimize):
    m = variables(x=start[0], y=start[1])
    m.cost = pyo.Objective(expr=cost(m.x, m.y), sense=sense)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    return m


@pytest.mark.parametrize("method", METHODS)
def test_every_method_maximizes(solve, method):
    m = paired(lambda x, y: 7 - (x - 2) ** 2 - (y + 1) ** 2, sense=pyo.maximize)
    report = solve(m, mpcc_method=method)
    assert (report["pyomo"], report["stationarity"]) == ("optimal", "strong")
    assert report["objective"] == approx(6)
    assert [m.x(), m.y()] == approx([2, 0], abs=1e-7)
    assert report["complementarity"] <= 1e-14


@pytest.mark.parametrize(("shift", "expected"), [(-3, -1), (0.5, 0.5), (7, 2)])
def test_a_doubly_bounded_variable_is_a_projection(solve, shift, expected):
    # Pyomo's own translation of -1 <= x <= 2 complements x - p raises an error, so the row is
    # marked for its .nl writer directly.
    m = variables(x=(0, -1, 2), p=0)
    m.fixed = pyo.Constraint(expr=m.p == shift)
    m.pair = pyo.Constraint(expr=m.x - m.p >= 0)
    m.pair._complementarity, m.pair._vid = 3, id(m.x)
    assert solve(m)["status"] == "optimal"
    assert m.x() == approx(expected)


def test_upper_bounds_and_duals_come_back_in_the_models_terms(solve):
    m = variables(x=0, y=0, p=0)
    m.cost = pyo.Objective(expr=(m.x - m.p) ** 2 + (m.y - 5) ** 2)
    m.given = pyo.Constraint(expr=m.p == 3)
    m.pair = Complementarity(expr=complements(m.x <= 1, m.y + m.x <= 10))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solve(m)["objective"] == approx(4)
    assert [m.x(), m.y(), m.dual[m.given]] == approx([1, 5, 4], abs=1e-6)


def test_a_biactive_minimum_is_strongly_stationary(solve):
    report = solve(paired(lambda x, y: x + y))
    assert (report["stationarity"], report["biactive_pairs"]) == ("strong", 1)


def test_a_minimum_that_is_only_m_stationary(solve):
    # Scholtes's example: no multipliers at the origin are both nonnegative, but one can be zero.
    m = paired(lambda x, y: x + y)
    m.z = pyo.Var()
    m.cost.expr -= m.z
    m.cone = pyo.Constraint([0, 1], rule=lambda m, k: m.z <= 4 * (m.x, m.y)[k])
    report = solve(m)
    assert report["objective"] == approx(0, abs=1e-6)
    assert (report["stationarity"], report["biactive_pairs"]) == ("M", 1)


def test_a_spurious_point_is_left_by_its_descent_branch(solve):
    # On x y = 4 the optimum has y < x. The branch y = 0 then ends at the origin, with the value
    # 101, where the multiplier of y is -200.
    m = paired(lambda x, y: (x + 1) ** 2 + 100 * (y - 1) ** 2)
    report = solve(m, mpcc_method="reg_eq", mpcc_epsilon=4)
    assert (report["objective"], report["stationarity"]) == (approx(1), "strong")


def test_a_penalty_that_is_stuck_tries_the_other_side_of_the_pair(solve):
    # x = -0.2 + 0.3 (2 + sign(x)) holds only at 0.7, but the products have a local minimum at 0.1.
    m = variables(x=0, u=-1, above=(0, 0, None), below=(0, 0, None))
    m.cost = pyo.Objective(expr=100 * m.x)
    m.step = pyo.Constraint(expr=m.x == -0.2 + 0.3 * (2 + m.u))
    m.split = pyo.Constraint(expr=m.x == m.above - m.below)
    m.up = Complementarity(expr=complements(1 - m.u >= 0, m.above >= 0))
    m.down = Complementarity(expr=complements(m.u + 1 >= 0, m.below >= 0))
    assert solve(m, mpcc_method="rho_mu")["status"] == "optimal"
    assert m.x() == approx(0.7)


@pytest.mark.parametrize("method", ["rho_mu", "mu_rho"])
def test_an_unbounded_penalty_problem_is_remedied(solve, method):
    report = solve(paired(lambda x, y: x**2 + y**2 - 50 * x * y), mpcc_method=method)
    assert report["status"] == "optimal"
    assert report["objective"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("method", ["rho_mu", "mu_rho"])
def test_the_penalty_rises_until_a_degenerate_pair_closes(solve, method):
    # Both sides fall only as the root of mu, so their product is small while neither side is.
    m = paired(lambda x, y: (x**2 + y**2) / 100)
    report = solve(m, mpcc_method=method, mpcc_polish="no", constr_viol_tol=1e-5)
    assert report["status"] == "optimal"
    assert min(m.x(), m.y()) <= 1e-5


def test_a_loose_relaxation_is_not_called_optimal(solve):
    m = paired(lambda x, y: (x - 1) ** 2 + (y - 2) ** 2)
    report = solve(m, mpcc_method="reg", mpcc_epsilon=1e-2, mpcc_polish="no")
    assert report["status"] == "failed"
    assert report["complementarity"] == approx(1e-2, rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "rho_mu", "mu_rho", "reg", "homotopy"])
def test_an_infeasible_model_names_the_worst_pair(solve, method):
    m = paired(lambda x, y: x + y)
    m.apart = pyo.Constraint([0, 1], rule=lambda m, k: (m.x, m.y)[k] >= 1)
    report = solve(m, mpcc_method=method)
    assert report["pyomo"] == "infeasible"
    assert "the worst pair is pair.c" in report["message"]


def test_a_pair_that_is_open_by_little_is_infeasible(solve):
    # The least product is within mpcc_tol, but neither side can reach its bound.
    m = variables(flow=(0, 0, None), pressure=(0, 0, None))
    m.cost = pyo.Objective(expr=m.flow - m.pressure)
    m.least = pyo.Constraint(expr=m.flow >= 1e-3)
    m.most = pyo.Constraint(expr=m.pressure <= 299.999)
    m.valve = Complementarity(expr=complements(m.flow >= 0, 300 - m.pressure >= 0))
    assert solve(m)["status"] == "infeasible"


def swing_up(steps=60):
    """A weak motor swings up a pendulum with dry friction, which takes a swing backwards first."""
    m = pyo.ConcreteModel()
    m.steps = pyo.RangeSet(steps)
    m.s_angle, m.s_speed, m.friction = (pyo.Var(m.steps, initialize=0) for _ in range(3))
    m.forth, m.back = (pyo.Var(m.steps, initialize=0) for _ in range(2))
    m.motor = pyo.Var(m.steps, bounds=(-4, 4), initialize=0)
    h = 6 / steps

    def change(state, k):
        return (state[k] - (state[k - 1] if k > 1 else 0)) / h

    def torque(k):
        return m.motor[k] - 4 * pyo.sin(m.s_angle[k]) - 0.8 * m.friction[k]

    m.con_angle = pyo.Constraint(m.steps, rule=lambda m, k: change(m.s_angle, k) == m.s_speed[k])
    m.con_speed = pyo.Constraint(m.steps, rule=lambda m, k: change(m.s_speed, k) == torque(k))
    m.parts = pyo.Constraint(m.steps, rule=lambda m, k: m.s_speed[k] == m.forth[k] - m.back[k])
    m.slides_forth = Complementarity(
        m.steps, rule=lambda m, k: complements(1 - m.friction[k] >= 0, m.forth[k] >= 0)
    )
    m.slides_back = Complementarity(
        m.steps, rule=lambda m, k: complements(1 + m.friction[k] >= 0, m.back[k] >= 0)
    )
    running = sum(0.2 * m.motor[k] ** 2 + (m.s_angle[k] - 3.14) ** 2 for k in m.steps)
    final = (m.s_angle[steps] - 3.14) ** 2 + m.s_speed[steps] ** 2
    m.cost = pyo.Objective(expr=h * running + 100 * final)
    return m


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_homotopy_finds_better_switches_than_the_penalty(solve, ranks):
    by_penalty = solve(swing_up(), mpcc_method="rho_mu")
    m = swing_up()
    report = solve(m, ranks=ranks)
    assert (report["status"], report["mpcc_method"]) == ("optimal", "homotopy")
    assert report["objective"] < 0.8 * by_penalty["objective"]
    assert report["primal_infeasibility"] <= 1e-7
    for k in m.steps:
        assert m.friction[k]() * m.s_speed[k]() == approx(abs(m.s_speed[k]()), abs=1e-6)


def test_a_warm_start_is_left_to_the_penalty(solve):
    report = solve(swing_up(), warm_start_init_point="yes")
    assert (report["mpcc_method"], report["status"]) == ("rho_mu", "optimal")


def test_a_limit_on_the_homotopy_is_reported_as_one(solve):
    report = solve(swing_up(), mpcc_method="homotopy", max_iter=20)
    assert (report["status"], report["iterations"]) == ("iteration_limit", 20)
