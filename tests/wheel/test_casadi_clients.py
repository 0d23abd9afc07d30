"""Programs for Opti, rockit and do-mpc give the same answers with the plug-in as with IPOPT."""

import casadi
import numpy as np
import pytest
import rockit
import tricycle_solver  # noqa: F401
from numpy.testing import assert_allclose
from programs import closed_loop, race_car

QUIET = {"print_level": 0, "sb": "yes"}


@pytest.mark.parametrize("options", [{}, {"expand": True}, {"detect_simple_bounds": True}], ids=str)
def test_opti(options):
    expected = race_car("ipopt", QUIET)[0]
    assert race_car("tricycle", QUIET, options)[0] == pytest.approx(expected, rel=1e-6)


def test_opti_with_parameters_duals_and_a_failure():
    opti = casadi.Opti()
    x, radius = opti.variable(2), opti.parameter()
    disc = casadi.sumsqr(x) <= radius**2
    opti.minimize(-3 * x[0] - 4 * x[1])
    opti.subject_to([disc, x[0] >= 0.3])
    opti.solver("tricycle", {}, QUIET)
    for value in (1, 2):
        opti.set_value(radius, value)
        assert opti.solve().value(opti.dual(disc)) == pytest.approx(2.5 / value)
    path = []
    opti.callback(lambda _: path.append(opti.debug.value(x)))
    assert_allclose(opti.solve().value(x), path[-1])
    assert len(path) == opti.stats()["iter_count"] + 1
    opti.callback()
    policy = opti.to_function("policy", [radius], [x])
    assert_allclose(policy(5).full().flat, [3, 4], atol=1e-6)
    opti.set_value(radius, 0.1)
    with pytest.raises(RuntimeError, match="Infeasible_Problem_Detected"):
        opti.solve()


def oscillator(solver, method):
    ocp = rockit.Ocp(T=rockit.FreeTime(5))
    x, v, u, start = ocp.state(), ocp.state(), ocp.control(), ocp.parameter()
    ocp.set_der(x, v)
    ocp.set_der(v, (1 - x**2) * v - x + u)
    ocp.add_objective(ocp.integral(x**2 + u**2) + ocp.T)
    for condition in [ocp.at_t0(x) == start, ocp.at_t0(v) == 0, ocp.at_tf(x) == 0]:
        ocp.subject_to(condition)
    ocp.subject_to(-1 <= (u <= 1))  # noqa: SIM300
    ocp.subject_to(v >= -0.6)
    ocp.method(method(N=20))
    ocp.solver(solver, {solver: QUIET})
    controls = []
    for value in (1, 0.8):
        ocp.set_value(start, value)
        controls.append(ocp.solve().sample(u, grid="control")[1])
    return np.array(controls)


@pytest.mark.parametrize("method", [rockit.MultipleShooting, rockit.DirectCollocation])
def test_rockit(method):
    assert_allclose(oscillator("tricycle", method), oscillator("ipopt", method), atol=1e-4)


def test_do_mpc():
    assert_allclose(closed_loop({}, "tricycle"), closed_loop({}), atol=1e-5)
