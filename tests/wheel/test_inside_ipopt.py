"""Programs for CasADi, do-mpc and cyipopt give the same answers with our two options as without."""

import warnings

import casadi
import numpy as np
import pytest
from numpy.testing import assert_allclose
from tricycle_solver import ipopt_options

OURS, MUMPS = ipopt_options(), {"linear_solver": "mumps"}


def race_car(options):
    """The least time for a lap with a speed limit. The free final time touches every stage."""
    steps, opti = 60, casadi.Opti()
    place, speed, throttle = (
        opti.variable(steps + 1),
        opti.variable(steps + 1),
        opti.variable(steps),
    )
    time = opti.variable()
    opti.minimize(time)
    opti.subject_to(casadi.diff(place) == time / steps * speed[:-1])
    opti.subject_to(casadi.diff(speed) == time / steps * (throttle - speed[:-1]))
    opti.subject_to(speed <= 1 - casadi.sin(2 * casadi.pi * place) / 2)
    opti.subject_to([opti.bounded(0, throttle, 1), time >= 0])
    opti.subject_to([place[0] == 0, speed[0] == 0, place[-1] == 1])
    opti.set_initial(speed, 1)
    opti.set_initial(time, 1)
    opti.solver("ipopt", {"expand": True}, options)
    solution = opti.solve()
    return solution.value(time), solution.stats()["iter_count"]


def test_opti(capfd):
    (time, iterations), expected = race_car(OURS), race_car(MUMPS)
    assert "linear solver ma97" in capfd.readouterr().out
    assert time == pytest.approx(expected[0], rel=1e-7) and abs(iterations - expected[1]) <= 2


@pytest.mark.parametrize(
    "extra",
    [{}, {"hessian_approximation": "limited-memory"}, {"mu_strategy": "adaptive", "ma97_u": 0}],
    ids=str,
)
def test_nlpsol_with_a_concave_objective_and_a_repeated_constraint(extra):
    """IPOPT has to be told of both a wrong inertia and a singular matrix."""
    x = casadi.SX.sym("x", 4)
    on_sphere = casadi.sumsqr(x) - 1
    problem = {"x": x, "f": -casadi.dot(x * [1, 2, 3, 4], x), "g": casadi.vertcat(*[on_sphere] * 2)}
    solver = casadi.nlpsol("sphere", "ipopt", problem, {"ipopt": {**OURS, **extra}})
    for start in (0.3, 2):
        result = solver(x0=start, lbg=0, ubg=0)
        assert solver.stats()["success"] and float(result["f"]) == pytest.approx(-4)


def closed_loop(options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It lists the optional features that are not installed.
        import do_mpc

    model = do_mpc.model.Model("continuous")
    x, v = model.set_variable("_x", "x"), model.set_variable("_x", "v")
    model.set_rhs("x", v)
    model.set_rhs("v", (1 - x**2) * v - x + model.set_variable("_u", "u"))
    model.setup()
    mpc = do_mpc.controller.MPC(model)
    mpc.set_param(n_horizon=20, t_step=0.2, nlpsol_opts={"ipopt.print_level": 0, **options})
    mpc.set_objective(mterm=x**2, lterm=x**2 + v**2)
    mpc.set_rterm(u=0.1)
    mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = -1, 1
    mpc.setup()
    mpc.x0 = state = np.array([1.0, 0.0])
    mpc.set_initial_guess()
    controls = []
    for _ in range(10):
        controls.append(mpc.make_step(state).item())
        assert mpc.solver_stats["success"]
        state = mpc.opt_x_num["_x", 1, 0, -1].full()
    return controls


def test_do_mpc():
    assert_allclose(closed_loop(ipopt_options("ipopt.")), closed_loop({}), atol=1e-6)


def test_cyipopt(capfd):
    """Its wheel carries another IPOPT, with its own BLAS and a MUMPS with stand-in MPI symbols."""
    cyipopt = pytest.importorskip("cyipopt")
    from scipy.optimize import rosen, rosen_der, rosen_hess

    on_sphere = {
        "type": "eq",
        "fun": lambda x: x @ x - 8,
        "jac": lambda x: 2 * x,
        "hess": lambda x, weights: 2 * weights[0] * np.eye(10),
    }
    ours, expected = (
        cyipopt.minimize_ipopt(
            rosen,
            np.full(10, 0.7),
            jac=rosen_der,
            hess=rosen_hess,
            constraints=[on_sphere],
            options={**options, "print_level": 5},
        )
        for options in (OURS, MUMPS)
    )
    assert "linear solver ma97" in capfd.readouterr().out
    assert ours.success and ours.nit == expected.nit
    assert_allclose(ours.x, expected.x, atol=1e-8)
