"""Programs for CasADi, do-mpc and cyipopt give the same answers with our two options as without."""

import os
import subprocess
import sys

import casadi
import numpy as np
import pytest
from numpy.testing import assert_allclose
from programs import closed_loop, race_car
from tricycle_solver import ipopt_library, ipopt_options

OURS, MUMPS = ipopt_options(), {"linear_solver": "mumps"}


def test_opti(capfd):
    (time, iterations), expected = race_car("ipopt", OURS), race_car("ipopt", MUMPS)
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


CHOSEN_FROM_OUTSIDE = """
import casadi
x = casadi.SX.sym("x")
solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": (x - 1) ** 4})
solver()
assert solver.stats()["success"]
"""


@pytest.mark.parametrize(
    ("has_file", "has_variable", "has_path", "expected"),
    [(True, False, False, "MUMPS"), (True, True, False, "ma97"), (False, True, True, "ma97")],
)
def test_a_casadi_program_that_is_not_changed(tmp_path, has_file, has_variable, has_path, expected):
    """CasADi names MUMPS itself unless the variable is set, and ipopt.opt cannot overrule that."""
    variables = dict(os.environ)
    if has_file:
        (tmp_path / "ipopt.opt").write_text("".join(f"{k} {v}\n" for k, v in OURS.items()))
    if has_variable:
        variables["IPOPT_DEFAULT_LINEAR_SOLVER"] = "ma97"
    if has_path:
        variables["LD_LIBRARY_PATH"] = str(ipopt_library().parent / "tricycle-hsl")
    command = [sys.executable, "-c", CHOSEN_FROM_OUTSIDE]
    log = subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)
    assert f"linear solver {expected}" in log
