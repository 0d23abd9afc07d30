"""Models on which the plain barrier method crawls, each for one of the remedies beyond it."""

import math
import random
import re
import statistics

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


def tangle(seed, size, rows):
    """Nonconvex equations that have a solution near zero, and a start far from it."""
    draw = random.Random(seed)
    solution = [draw.uniform(-1, 1) for _ in range(size)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(-10, 10), initialize=lambda m, k: draw.uniform(-5, 5))
    m.rows = pyo.ConstraintList()
    for k in range(rows):
        i, j, weight = draw.randrange(size), draw.randrange(size), draw.uniform(-2, 2)
        body, side = (pyo.exp(x[k]) + weight * x[i] * x[j] + x[j] ** 3 for x in (m.x, solution))
        m.rows.add(body == side)
    m.cost = pyo.Objective(expr=sum(v**2 for v in m.x.values()) if rows < size else 0)
    return m


def test_mu_falls_where_the_barrier_problem_is_not_solved_by_full_steps(solve):
    """Problem 27 of Hock and Schittkowski, with a dependent row."""
    m = variables(x=2, y=2, z=2)
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2 / 100 + (m.y - m.x**2) ** 2)
    excess = m.x + m.z**2 + 1
    m.balance = pyo.Constraint(expr=excess == 0)
    m.square = pyo.Constraint(expr=excess - excess**2 == 0)
    report = solve(m)
    assert (report["status"], report["objective"]) == ("optimal", approx(0.04))
    assert report["iterations"] < 200


def test_the_adaptive_rule_takes_over_where_bounds_keep_the_steps_short(solve):
    def tracking(**options):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(300), initialize=0)
        m.bend = pyo.Constraint(
            range(1, 299), rule=lambda m, k: (-1, m.x[k + 1] - 2 * m.x[k] + m.x[k - 1], 1)
        )
        m.cost = pyo.Objective(expr=sum((m.x[k] - 1e3 * math.sin(k / 25)) ** 2 for k in m.x))
        return solve(m, **options)

    chosen, monotone = tracking(), tracking(mu_strategy="monotone")
    assert (chosen["status"], chosen["objective"]) == ("optimal", approx(monotone["objective"]))
    assert chosen["iterations"] < 0.7 * monotone["iterations"]


def test_the_rule_that_takes_over_does_not_let_mu_collapse(solve):
    report = solve(tangle(48, 12, 9))
    assert report["status"] == "optimal"
    assert report["iterations"] < 165


def test_restoration_that_crawls_starts_again(solve):
    """The path depends on rounding, so the test takes several starts that differ by as much."""
    iterations = []
    for k in range(9):
        m = tangle(0, 16, 16)
        m.x[k].value *= 1 + 1e-12
        report = solve(m)
        assert report["status"] == "optimal"
        iterations.append(report["iterations"])
    assert statistics.median(iterations) < 125


def test_restoration_finishes_a_square_system(shell):
    log = shell("tricycle m.nl print_level=5", tangle(48, 8, 8)).stdout
    phases = "".join(mark or "m" for mark in re.findall(r"^ *\d+(r?) +\S+e[-+]", log, re.M))
    assert re.fullmatch("m+r+m", phases)
    assert re.search(r"status +optimal", log)


def test_restoration_reaches_a_feasible_point_that_is_far_away(solve):
    m = pyo.ConcreteModel()
    gaps = [1e6 * (1 + math.sin(k)) / 2 for k in range(100)]
    m.x = pyo.Var(range(101), bounds=(0, None))
    m.order = pyo.Constraint(range(100), rule=lambda m, k: m.x[k + 1] >= m.x[k] + gaps[k])
    m.cost = pyo.Objective(expr=m.x[100])
    report = solve(m)
    assert (report["status"], report["objective"]) == ("optimal", approx(sum(gaps)))


@pytest.mark.parametrize("seed", [1, 13, 21, 25])
def test_contradictory_rows_do_not_undo_restoration_forever(solve, seed):
    m = tangle(seed, 5, 3)
    m.rows.add(m.rows[1].body == m.rows[1].upper + 0.1)
    report = solve(m)
    assert report["status"] == "infeasible"
    assert report["iterations"] < 500


def transport(seed, decades):
    """Supply equals demand, so one row depends on the others."""
    draw = random.Random(seed)
    places = range(5)
    plan = {
        (i, j): 10 ** draw.uniform(0, decades) if draw.random() < 0.4 else 0
        for i in places
        for j in places
    }
    m = pyo.ConcreteModel()
    m.x = pyo.Var(places, places, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for i in places:
        m.rows.add(sum(m.x[i, j] for j in places) == sum(plan[i, j] for j in places))
        m.rows.add(sum(m.x[j, i] for j in places) == sum(plan[j, i] for j in places))
    m.cost = pyo.Objective(expr=sum(draw.uniform(1, 100) * v for v in m.x.values()))
    return m


def test_a_balanced_transport_with_an_idle_depot_is_optimal(solve):
    """No feasible point is strictly within the bounds. Rounding may leave a case acceptable."""
    statuses = [solve(transport(seed, d))["status"] for seed in (0, 3, 10) for d in (3, 4)]
    assert set(statuses) <= {"optimal", "acceptable"}
    assert statuses.count("optimal") >= 4


@pytest.mark.parametrize("seed", [5, 7, 8])
def test_a_start_among_trace_amounts_is_tried_as_it_was_given(solve, seed):
    """The usual push from the bounds would raise amounts of 1e-5 a thousandfold."""
    draw = random.Random(seed)
    amounts = [10 ** draw.uniform(-5, 0) for _ in range(10)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(10), bounds=(0, None), initialize=lambda m, k: amounts[k] * 10 ** draw.uniform(-1, 1)
    )
    m.rows = pyo.ConstraintList()
    for k in range(10):
        own, feed, loss = (m.x[i % 10] / amounts[i % 10] for i in (k, k + 1, k + 3))
        m.rows.add(own * feed / (1 + feed) - 0.3 * loss * own + loss == 1.2)
    m.cost = pyo.Objective(expr=0)
    assert solve(m)["status"] == "optimal"


def test_steps_against_a_bound_are_not_taken_for_progress(solve):
    """The equations need x just below its bound, where rounding soon leaves no slack."""
    m = variables(x=(2, 1, None), y=1)
    m.steep = pyo.Constraint(expr=(m.x - 1) * 1e8 + m.y**2 == 0.99)
    m.given = pyo.Constraint(expr=m.y == 1)
    m.cost = pyo.Objective(expr=0)
    report = solve(m, bound_relax_factor=0)
    assert report["status"] in ("infeasible", "failed")
    assert report["iterations"] < 200
