"""The options that steer the barrier loop mean what IPOPT's manual says."""

import re

import pyomo.environ as pyo
import pytest
from models import fastest_trip, hs071, variables
from pytest import approx


def two_bounds():
    """x has a bound, and y has the same as a constraint. Both start on it."""
    m = variables(x=(0, 0, None), y=0)
    m.cost = pyo.Objective(expr=2 * m.x + 4 * m.y)
    m.row = pyo.Constraint(expr=m.y >= 0)
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("strategy", ["monotone", "adaptive"])
def test_mu_target_stops_on_the_central_path(solve, strategy):
    m = two_bounds()
    assert solve(m, mu_target=0.01, mu_strategy=strategy)["status"] == "optimal"
    assert [m.x(), m.y()] == approx([0.01 / 2, 0.01 / 4], rel=1e-4)


def test_the_adaptive_update_reaches_the_same_optimum_on_several_ranks(solve):
    monotone = solve(fastest_trip(), mu_strategy="monotone")
    adaptive = solve(fastest_trip(), mu_strategy="adaptive", ranks=2)
    assert adaptive["status"] == "optimal"
    assert adaptive["objective"] == approx(monotone["objective"])


def test_the_adaptive_update_saves_steps_on_a_linear_program(solve):
    adaptive = solve(two_bounds(), mu_strategy="adaptive")
    assert adaptive["objective"] == approx(0, abs=1e-6)
    assert adaptive["iterations"] < solve(two_bounds(), mu_strategy="monotone")["iterations"]


def test_a_negative_scaling_factor_maximizes(solve):
    m = variables(x=(1, -1, 3))
    m.cost = pyo.Objective(expr=m.x)
    report = solve(m, obj_scaling_factor=-2)
    assert (report["status"], report["objective"]) == ("optimal", approx(3))


def test_a_warm_start_follows_bound_push_unless_it_has_its_own(solve):
    for own, expected in (({}, 0.3), ({"warm_start_bound_push": 0.1}, 0.1)):
        m = two_bounds()
        solve(m, max_iter=0, warm_start_init_point="yes", bound_push=0.3, **own)
        assert m.x() == approx(expected)


def test_slack_push_and_first_multiplier_set_the_start(solve, shell):
    m = two_bounds()
    solve(m, max_iter=0, bound_mult_init_val=7)
    assert (m.x(), m.ipopt_zL_out[m.x]) == approx((0.01, 7), rel=1e-5)
    # With mu = 0.1, z = 1 and the slack s, the first step takes y to 0.1 - 3 s.
    m = two_bounds()
    m.x.setlb(None)
    m.cost.expr = m.x**2 + 4 * m.y
    solve(m, max_iter=1, slack_bound_push=0.02)
    assert m.y() == approx(0.1 - 3 * 0.02, rel=1e-3)


def test_the_acceptable_tolerances_each_hold_back_the_end(solve):
    loose = {"acceptable_iter": 1, "acceptable_tol": 1e3, "acceptable_compl_inf_tol": 1e3}
    early = solve(hs071(), **loose)
    assert early["status"] == "acceptable"
    for name in ("dual_inf_tol", "compl_inf_tol", "obj_change_tol"):
        later = solve(hs071(), **{**loose, f"acceptable_{name}": 1e-5})
        assert later["iterations"] > early["iterations"], name


def test_print_frequency_iter_thins_the_table(shell):
    log = shell("tricycle m print_frequency_iter=3", hs071()).stdout
    assert re.findall(r"^ +(\d+) +\d\.", log, re.M) == ["0", "3", "6"]
