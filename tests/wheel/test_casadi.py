"""The plug-in behind nlpsol gives what IPOPT gives, by both of its ways to evaluate."""

import os
import pickle
import signal
import subprocess
import sys
import threading

import casadi as ca
import numpy as np
import pytest
import tricycle_solver
from numpy.testing import assert_allclose

EVALUATORS = pytest.mark.parametrize("evaluator", ["auto", "casadi"])


def solver_for(problem, name="tricycle", ipopt=None, **options):
    settings = {"print_level": 0, "sb": "yes", "tol": 1e-10, **(ipopt or {})}
    return ca.nlpsol("solver", name, problem, {"print_time": False, "ipopt": settings, **options})


def pendulum(kind=ca.SX, steps=30):
    """All the controls come first and the start last. The parameters enter in every way."""
    u, x, p = kind.sym("u", steps), kind.sym("x", 2, steps + 1), kind.sym("p", 5)
    start, length, duration, goal = p[:2], p[2], p[3], p[4]
    rates = ca.vertcat(x[1, :-1], u.T - ca.sin(x[0, :-1]) / length**2)
    gaps = x[:, 1:] - x[:, :-1] - duration / steps * rates
    problem = {
        "x": ca.vertcat(u, ca.vec(x)),
        "p": p,
        "f": ca.sumsqr(x[0, :] - goal) + 0.1 * ca.sumsqr(u) + ca.cos(goal),
        "g": ca.vertcat(ca.vec(gaps.T), x[1, :].T, x[:, 0] - start),
    }
    limit = np.r_[np.ones(steps), np.full(2 * steps + 2, np.inf)]
    room = np.r_[np.zeros(2 * steps), np.full(steps + 1, 0.5), 0, 0]
    return problem, dict(p=[1, 0, 1.2, 3, 0.1], lbx=-limit, ubx=limit, lbg=-room, ubg=room)


def assert_same(ours, expected, tolerance=1e-6):
    for key, value in expected.items():
        assert_allclose(ours[key].full(), value.full(), atol=tolerance, err_msg=key)


@EVALUATORS
@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_every_output_agrees_with_ipopt_as_parameters_and_bounds_change(kind, evaluator):
    problem, given = pendulum(kind)
    ours, ipopt = solver_for(problem, evaluator=evaluator), solver_for(problem, "ipopt")
    fixed = {key: np.r_[0.25, given[key][1:]] for key in ("lbx", "ubx")}
    for change in [{}, {"p": [-0.5, 0.2, 0.8, 2, 0.7]}, fixed, {"lbx": -np.inf}, {}]:
        assert_same(ours(**given | change), ipopt(**given | change))
        stats = ours.stats()
        assert stats["success"] and stats["return_status"] == "Solve_Succeeded"
        assert stats["stages"] > 3 and 0 < stats["iter_count"] <= stats["n_call_nlp_hess_l"]
        assert (stats["evaluator"] == "tricycle") == (evaluator == "auto")


UNARY = """sqrt exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfinv
floor ceil sign fabs logic_not""".split()
BINARY = "power constpow atan2 hypot fmod remainder fmin fmax copysign".split()
OPERATIONS = {
    **{name: lambda a, b, name=name: getattr(ca, name)(a * b) for name in UNARY},
    **{name: getattr(ca, name) for name in BINARY if name != "constpow"},
    "acosh": lambda a, b: ca.acosh(2 + a * b),
    "negative": lambda a, b: ca.fabs(-a) * ca.sign(-b) + ca.copysign(a, -b) + ca.erfinv(-a),
    "algebra": lambda a, b: 2 * a - 1 / b + a**2 / b - (-a) ** 3 + b**2.5,
    "logic": lambda a, b: a * ca.logic_and(a < b, b) + b * ca.logic_or(a <= b, a == b) + (a != b),
    "branch": lambda a, b: ca.if_else(a > b, a * a * b, ca.log(-a)),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_has_casadis_value_and_derivatives(name):
    """Newton's first steps depend on the value, the gradient and the Hessian."""
    x, p = ca.SX.sym("x", 2), ca.SX.sym("p", 2)
    operation = OPERATIONS[name]
    value = operation(x[0], x[1]) + operation(p[0], p[1]) * operation(x[0], p[1])
    problem = {"x": x, "p": p, "f": 30 * ca.sumsqr(x - [0.7, 0.4]) + value, "g": value}
    ours, expected = (
        solver_for(problem, ipopt={"max_iter": 1}, evaluator=evaluator)
        for evaluator in ("auto", "casadi")
    )
    given = dict(x0=[0.75, 0.45], p=[0.8, 0.3])
    assert_same(ours(**given), expected(**given), 1e-12)
    assert ours.stats()["evaluator"] == "tricycle" and ours.stats()["iter_count"] == 1


def test_single_shooting():
    """Each state depends on all the controls before it, so the terms cannot stay apart."""
    u, p = ca.SX.sym("u", 60), ca.SX.sym("p", 2)
    state, path = p, []
    for control in ca.vertsplit(u):
        slope = ca.vertcat(state[1], (1 - state[0] ** 2) * state[1] - state[0] + control)
        path.append(state := state + 0.1 * slope)
    states = ca.horzcat(*path)
    problem = {"x": u, "p": p, "f": ca.sumsqr(states) + ca.sumsqr(u), "g": states[1, :].T}
    ours, ipopt = solver_for(problem), solver_for(problem, "ipopt")
    for start in ([1, 0], [0.5, 0.2]):
        assert_same(ours(p=start, lbg=-0.3), ipopt(p=start, lbg=-0.3))


def test_what_does_not_expand_runs_through_casadi():
    x = ca.MX.sym("x", 2)
    grid = np.linspace(-3, 3, 20)
    table = ca.interpolant("table", "bspline", [grid], np.cosh(grid - 1))
    y, u = ca.SX.sym("y"), ca.SX.sym("u")
    flow = ca.integrator("flow", "rk", {"x": y, "p": u, "ode": u - y**3}, 0, 1)
    problem = {"x": x, "f": table(x[0]) + x[1] ** 2, "g": flow(x0=x[0], p=x[1])["xf"]}
    ours = solver_for(problem)
    assert_same(ours(lbg=1, ubg=1), solver_for(problem, "ipopt")(lbg=1, ubg=1))
    assert ours.stats()["evaluator"].startswith("casadi: ")


def test_a_given_hessian_is_used():
    x, weight = ca.SX.sym("x"), ca.SX.sym("weight")
    too_steep = ca.Function("hessian", [x, ca.SX(0, 1), weight, ca.SX(0, 1)], [4 * weight])
    solver = solver_for({"x": x, "f": x**2}, ipopt={"max_iter": 1}, hess_lag=too_steep)
    assert float(solver(x0=1)["x"]) == pytest.approx(0.5)


def test_a_warm_start_uses_the_multipliers():
    problem, given = pendulum()
    cold = solver_for(problem)
    first = cold(**given)
    pushes = {f"warm_start_{kind}_push": 1e-10 for kind in ("bound", "mult_bound")}
    warm = solver_for(problem, ipopt={"warm_start_init_point": "yes", "mu_init": 1e-10, **pushes})
    warm(**given, x0=first["x"])
    without = warm.stats()["iter_count"]
    assert_same(warm(**given, x0=first["x"], lam_x0=first["lam_x"], lam_g0=first["lam_g"]), first)
    assert warm.stats()["iter_count"] <= 2 < without


@EVALUATORS
def test_outcomes_have_ipopts_words(evaluator):
    x = ca.SX.sym("x", 2)
    circle = {"x": x, "f": ca.log(x[0]), "g": ca.sumsqr(x)}
    for given, ipopt, word, unified in [
        (dict(x0=3, lbx=2, ubg=1), {}, "Infeasible_Problem_Detected", "UNKNOWN"),
        (dict(x0=-1, ubg=1), {}, "Invalid_Number_Detected", "UNKNOWN"),
        (dict(x0=3, lbx=0.1, ubg=1), {"max_iter": 2}, "Maximum_Iterations_Exceeded", "LIMITED"),
    ]:
        solver = solver_for(circle, ipopt=ipopt, evaluator=evaluator)
        result, stats = solver(**given), solver.stats()
        assert not stats["success"] and stats["return_status"] == word
        assert stats["unified_return_status"] == f"SOLVER_RET_{unified}"
        assert float(result["g"]) == pytest.approx(float(ca.sumsqr(result["x"])))


class Recorder(ca.Callback):
    def __init__(self, solver, last):
        super().__init__()
        self.solver, self.last, self.seen = solver, last, []
        self.construct("recorder", {})

    def get_n_in(self):
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, i):
        return self.solver.sparsity_out(i)

    def eval(self, arguments):
        self.seen.append(dict(zip(ca.nlpsol_out(), map(ca.DM, arguments), strict=True)))
        del self.seen[-1]["lam_p"]
        return [len(self.seen) > self.last]


@EVALUATORS
@pytest.mark.parametrize(("last", "factor"), [(2, 1), (100, 1), (100, -1)])
def test_the_iteration_callback_sees_each_iterate_and_can_stop(last, factor, evaluator):
    problem, given = pendulum()
    problem["f"] *= 1000 * factor  # So that the solver scales it.
    recorder = Recorder(solver_for(problem), last)
    options = dict(ipopt={"obj_scaling_factor": factor}, iteration_callback=recorder)
    solver = solver_for(problem, evaluator=evaluator, **options)
    result, stats = solver(**given), solver.stats()
    assert stats["return_status"] == ("User_Requested_Stop" if last == 2 else "Solve_Succeeded")
    assert len(recorder.seen) == stats["iter_count"] + 1 <= last + 1
    assert_allclose(stats["iterations"]["obj"], [float(seen["f"]) for seen in recorder.seen])
    assert_same(result, recorder.seen[-1], 1e-9)


def test_a_repeated_constraint_is_named():
    x = ca.SX.sym("x", 3)
    rows = ca.vertcat(x[0] + x[1], x[2] ** 2, 2 * x[0] + 2 * x[1])
    solver = solver_for({"x": x, "f": ca.sumsqr(x), "g": rows})
    assert_allclose(solver(x0=1, lbg=[1, 4, 2], ubg=[1, 4, 2])["x"].full().flat, [0.5, 0.5, 2])
    assert solver.stats()["dependent_constraints"] == [2]


@EVALUATORS
@pytest.mark.parametrize("kinds", ["x", "g", "xg"])
def test_complementary_pairs(kinds, evaluator):
    x = ca.SX.sym("x", 2)
    problem = {"x": x, "f": ca.sumsqr(x - [1, 2]), "g": ca.vertcat(ca.sinh(x[0]), -x[1])}
    solver = solver_for(problem, evaluator=evaluator, **{f"complementary_{kinds}": [[0, 1]]})
    given = {
        "x": dict(lbx=0),
        "g": dict(lbg=[0, -np.inf], ubg=[np.inf, 0]),
        "xg": dict(lbx=[0, -np.inf], ubg=[np.inf, 0]),
    }
    result = solver(x0=[0.1, 1], **given[kinds])
    assert_allclose(result["x"].full().flat, [0, 2], atol=1e-7)
    assert_allclose((result["lam_x"] + result["lam_g"]).full().flat, [2, 0], atol=1e-6)
    assert solver.stats()["success"] and solver.stats()["stationarity"] == "strong"


def test_options_and_the_log(capfd):
    problem, given = pendulum()
    options = {"tricycle.print_level": 5, "ipopt.print_level": 0, "ipopt.linear_solver": "ma27"}
    solver = ca.nlpsol("solver", "tricycle", problem, options)
    solver(**given)
    log = capfd.readouterr().out
    assert "inf_pr" in log and "no effect here: linear_solver" in log and "optimal" in log
    assert solver.stats()["ignored_options"] == ["linear_solver"]
    solver_for(problem)(**given)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tricycle.max_itr": 3}, "did you mean 'max_iter'"),
        ({"tricycle.tol": -1}, "option tol is '-1' but must be above 0"),
        ({"tricycle.tol": [1, 2]}, "tol must be a number or a text"),
        ({"evaluator": "asl"}, "must be auto.casadi"),
        ({"complementary_g": [[0, 500]]}, "the index 500 but g has 93 entries"),
        ({"complementary_x": [[0, 1, 2]]}, "must be two indices"),
        ({"discrete": [True] * 92}, "integer support"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(RuntimeError, match=message):
        ca.nlpsol("solver", "tricycle", pendulum()[0], options)


def test_bad_input_leaves_the_solver_usable():
    problem, given = pendulum()
    solver = solver_for(problem)
    with pytest.raises(RuntimeError, match=r"the starting x\[0\] is nan"):
        solver(**given, x0=np.nan)
    solver(**given | {"p": [np.nan] * 5})
    assert not solver.stats()["success"]
    solver(**given)
    assert solver.stats()["success"]


@EVALUATORS
def test_a_solver_can_be_saved_mapped_over_threads_and_differentiated(evaluator):
    problem, given = pendulum()
    solver = solver_for(problem, evaluator=evaluator)
    expected = solver(**given)
    assert_same(pickle.loads(pickle.dumps(solver))(**given), expected, 1e-9)

    p = ca.MX.sym("p", 5)
    cost = ca.Function("cost", [p], [solver(**given | {"p": p})["f"]])
    points = np.array(given["p"])[:, None] + np.linspace(0, 0.1, 8)
    assert_allclose(cost.map(8, "thread", 4)(points).full(), cost.map(8)(points).full(), rtol=1e-8)

    x, q = ca.SX.sym("x", 2), ca.MX.sym("q")
    radius = ca.SX.sym("radius")
    circle = {"x": x, "p": radius, "f": -x[0], "g": ca.sumsqr(x) - radius**4}
    found = solver_for(circle, evaluator=evaluator)(x0=1, p=q, lbg=0, ubg=0)["x"][0]
    assert float(ca.Function("slope", [q], [ca.jacobian(found, q)])(1.5)) == pytest.approx(3)


def test_ctrl_c_ends_a_long_solve():
    """The valley is so narrow that following it takes millions of steps."""
    x = ca.SX.sym("x", 200)
    valley = {"x": x, "f": ca.sum1((1 - x[:-1]) ** 2 + 1e12 * (x[1:] - x[:-1] ** 2) ** 2)}
    solver = solver_for(valley, ipopt={"max_iter": 10**9, "max_wall_time": 20})
    with pytest.raises(RuntimeError, match="KeyboardInterrupt"):
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
        solver(x0=-1.2)
    assert solver.stats()["return_status"] == "User_Requested_Stop"


def test_another_release_gets_a_clear_message(tmp_path):
    """A library that says it is CasADi 3.6.7 asks for the plug-in, as CasADi would."""
    loader = tricycle_solver.ipopt_library().parent / "casadi/libcasadi_nlpsol_tricycle.so"
    (tmp_path / "old.cpp").write_text("""
        #include <cstdio>
        #include <exception>
        namespace casadi { struct CasadiMeta { static const char* version(); }; }
        const char* casadi::CasadiMeta::version() { return "3.6.7"; }
        extern "C" int casadi_register_nlpsol_tricycle(void*);
        extern "C" void load() {
          try { casadi_register_nlpsol_tricycle(nullptr); }
          catch (const std::exception& error) { std::puts(error.what()); }
        }""")
    subprocess.run(["c++", "-shared", "-fPIC", "old.cpp", loader], cwd=tmp_path, check=True)
    program = f"import ctypes; ctypes.CDLL('{tmp_path}/a.out').load()"
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "CasADi 3.6.7" in said and ca.__version__ in said and "ipopt_options" in said
