"""Problem solves what is written for cyipopt, and ends cleanly whatever a callback does."""

import gc
import signal
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tricycle_solver import EvaluationError, Problem

START, SOLUTION = [1, 5, 5, 1], [1, 4.7429996, 3.8211500, 1.3794083]
BOUNDS = dict(lb=[1] * 4, ub=[5] * 4, cl=[25, 40], cu=[2e19, 40])


class HockSchittkowski71:
    def objective(self, x):
        return x[0] * x[3] * x[:3].sum() + x[2]

    def gradient(self, x):
        return (
            x[0] * x[3] * np.array([1, 1, 1, 0])
            + x[:3].sum() * x[::-1] * [1, 0, 0, 1]
            + [0, 0, 1, 0]
        )

    def constraints(self, x):
        return [x.prod(), x @ x]

    def jacobian(self, x):
        return np.array([x.prod() / x, 2 * x])

    def hessian(self, x, lagrange, obj_factor):
        cost = np.zeros((4, 4))
        cost[:, 0] = 2 * x[3], x[3], x[3], x[0] + x[:3].sum()
        cost[3, 1:3] = x[0]
        product = x.prod() / np.outer(x, x) * (1 - np.eye(4))
        whole = obj_factor * cost + lagrange[0] * product + 2 * lagrange[1] * np.eye(4)
        return whole[np.tril_indices(4)]


def problem_for(model=None, kind=Problem, **options):
    problem = kind(4, 2, model or HockSchittkowski71(), **BOUNDS)
    for name, value in {"print_level": 0, **options}.items():
        problem.add_option(name, value)
    return problem


def test_the_answer_is_cyipopts():
    cyipopt = pytest.importorskip("cyipopt")
    x, info = problem_for().solve(START)
    expected = problem_for(kind=cyipopt.Problem).solve(START)[1]
    assert_allclose(x, SOLUTION, atol=1e-6)
    for key in expected.keys() - {"status_msg"}:
        assert_allclose(info[key], expected[key], atol=1e-6, err_msg=key)


class Chain(Problem):
    """min |x - 1|^2 with x[k + 1] = x[k] / 2, shuffled. The Hessian's entries come in halves."""

    def __init__(self, n):
        self.order = np.random.default_rng(1).permutation(n)
        super().__init__(n, n - 1, cl=np.zeros(n - 1), cu=np.zeros(n - 1))
        self.add_option("print_level", 0)

    def objective(self, x):
        return ((x - 1) ** 2).sum()

    def gradient(self, x):
        return 2 * (x - 1)

    def constraints(self, x):
        return x[self.order[1:]] - x[self.order[:-1]] / 2

    def jacobianstructure(self):
        return np.tile(np.arange(self.order.size - 1), 2), np.r_[self.order[1:], self.order[:-1]]

    def jacobian(self, x):
        return np.repeat([1, -0.5], x.size - 1)

    def hessianstructure(self):
        return np.tile(self.order, 2), np.tile(self.order, 2)

    def hessian(self, x, lagrange, obj_factor):
        return np.full(2 * x.size, obj_factor)


def test_a_subclass_in_any_order_with_bounds_that_change():
    chain = Chain(200)
    x, info = chain.solve(np.zeros(200))
    assert_allclose(x[chain.order], 1.5 / 2.0 ** np.arange(200), atol=1e-9)
    assert info["stages"] > 3 and info["iterations"] == 1
    chain.ub[chain.order[0]] = 1
    assert chain.solve(x)[0][chain.order[1]] == pytest.approx(0.5)
    reference = weakref.ref(chain)
    del chain
    gc.collect()
    assert reference() is None


def test_a_warm_start_scaling_and_the_log(capsys):
    x, first = problem_for().solve(START)
    pushes = {"warm_start_bound_push": 1e-9, "warm_start_mult_bound_push": 1e-9}
    warm = problem_for(warm_start_init_point="yes", mu_init=1e-9, **pushes)
    again = warm.solve(x, first["mult_g"], first["mult_x_L"], first["mult_x_U"])[1]
    assert again["success"] and again["iterations"] <= 2 and capsys.readouterr().out == ""

    scaled = problem_for(nlp_scaling_method="user-scaling", print_level=5, linear_solver="ma57")
    scaled.set_problem_scaling(10, [1, 2, 3, 4], [0.1, 5])
    info = scaled.solve(START)[1]
    assert_allclose(info["mult_g"], first["mult_g"], atol=1e-6)
    assert info["ignored_options"] == ["linear_solver"] and "inf_pr" in capsys.readouterr().out


@pytest.mark.parametrize("lowest", [25, 700], ids=["feasible", "through restoration"])
def test_intermediate_sees_each_iterate_and_can_stop(lowest):
    model, rows = HockSchittkowski71(), []

    def intermediate(restoring, iteration, objective, *_):
        iterate = problem.get_current_iterate()
        assert iteration == len(rows) and objective == pytest.approx(model.objective(iterate["x"]))
        rows.append((restoring, iterate))
        return sum(restoring or lowest == 25 for restoring, _ in rows) < 3

    model.intermediate = intermediate
    problem = problem_for(model)
    problem.cl[0] = lowest
    info = problem.solve(START)[1]
    assert info["status"] == 5 and info["iterations"] == len(rows) - 1
    for key in ("x", "g"):
        assert_allclose(info[key], rows[-1][1][key])


def test_a_complementary_pair():
    problem = Problem(4, 2, HockSchittkowski71(), **BOUNDS, complementary=[(("x", 3), ("g", 0))])
    problem.add_option("print_level", 0)
    info = problem.solve(START)[1]
    assert info["stationarity"] == "strong"
    assert min(info["x"][3] - 1, info["g"][0] - 25) < 1e-6


class Faulty(HockSchittkowski71):
    """Calls `fault` in place of the given call of one method."""

    def __init__(self, name, call, fault):
        self.calls, self.points = 0, []
        sound = getattr(self, name)

        def method(x, *others):
            self.calls += 1
            self.points.append(x)
            return fault() if self.calls == call else sound(x, *others)

        setattr(self, name, method)


def raising(error):
    def fault():
        raise error

    return fault


FAULTS = {
    ZeroDivisionError: lambda: 1 / 0,
    KeyboardInterrupt: lambda: signal.raise_signal(signal.SIGINT),
    SystemExit: raising(SystemExit()),
    ValueError: lambda: np.zeros(99),
    TypeError: lambda: None,
}


@pytest.mark.parametrize("error", FAULTS)
@pytest.mark.parametrize("name", ["objective", "gradient", "constraints", "jacobian", "hessian"])
def test_an_exception_ends_the_solve_with_the_last_iterate(name, error):
    model = Faulty(name, 5, FAULTS[error])
    problem = problem_for(model)
    with pytest.raises(error):
        problem.solve(START)
    assert model.calls == 5 and problem.last["outcome"] == "interrupted"
    assert problem.last["iterations"] > 0
    assert problem.last["obj_val"] == pytest.approx(
        HockSchittkowski71().objective(problem.last["x"])
    )
    assert any(np.array_equal(problem.last["x"], x) for x in model.points[2:])
    assert_allclose(problem.solve(problem.last["x"])[0], SOLUTION, atol=1e-6)


def test_a_signal_is_never_lost_between_callbacks():
    """Most of these arrive while the solver's own code runs."""
    chain = Chain(20000)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(0.001, 0.02, 10):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                for _ in range(100):
                    chain.solve(np.zeros(20000))
    finally:
        signal.signal(signal.SIGALRM, before)
    assert chain.solve(np.zeros(20000))[1]["success"]


def test_the_solver_steps_back_from_an_undefined_point():
    model = Faulty("objective", 3, raising(EvaluationError()))
    assert_allclose(problem_for(model).solve(START)[0], SOLUTION, atol=1e-6)


def test_threads_may_share_a_problem_or_have_their_own():
    problems = [problem_for()] * 4 + [problem_for() for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        for x, _ in pool.map(lambda problem: problem.solve(START), problems):
            assert_allclose(x, SOLUTION, atol=1e-6)


def test_a_problem_without_a_hessian_is_sent_to_ipopt():
    model = HockSchittkowski71()
    model.hessian = None
    with pytest.raises(ValueError, match=r"no method hessian.*IPOPT.*ipopt_options"):
        problem_for(model)


def test_bad_input_is_named():
    model, problem = HockSchittkowski71(), problem_for()
    model.jacobianstructure = lambda: ([0, 2], [0, 0])
    inner = Faulty("objective", 2, lambda: nested.solve(START))
    nested = problem_for(inner)
    for action, message in [
        (lambda: problem_for(model), "entry 1 of the Jacobian's rows is 2"),
        (lambda: Problem(4, 2, model, lb=[0], cl=[0, 0]), "lb has 1 values but must have 4"),
        (lambda: problem.add_option("toll", 1), "did you mean 'tol'"),
        (lambda: problem.solve([1, np.inf, 1, 1]), r"the starting x\[1\] is inf"),
        (lambda: problem.set_problem_scaling(1, [1, 0, 1, 1]), r"x\[1\] is 0"),
        (problem.get_current_iterate, "only by the monitor"),
        (lambda: nested.solve(START), "in the middle of a solve"),
        (lambda: problem.cu.fill(np.nan) or problem.solve(START), r"the bounds of g\[0\]"),
        (lambda: problem.close() or problem.solve(START), "has been closed"),
    ]:
        with pytest.raises(ValueError, match=message):
            action()
