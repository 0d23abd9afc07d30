"""The solver for SciPy's matrices, against dense LAPACK."""

import copy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sparse
from matrices import cube, kkt, negatives, with_last_row_twice
from numpy.testing import assert_allclose
from tricycle_solver import InconsistentError, Solver


def assert_agrees(solver, matrix):
    dense = matrix.toarray()
    b = np.random.default_rng(1).normal(size=(len(dense), 11))
    inverse = np.linalg.inv(dense)
    assert_allclose(solver.solve(b), inverse @ b, atol=1e-8)
    assert_allclose(solver.solve(b[:, 0]), inverse @ b[:, 0], atol=1e-8)
    assert_allclose(solver.solve(b[:, :2], transposed=True), inverse.T @ b[:, :2], atol=1e-8)
    assert_allclose(solver.slogdet(), np.linalg.slogdet(dense), atol=1e-8)
    assert 1 / 3 < solver.condition().as_given / np.linalg.cond(dense, np.inf) < 1.001
    rows, columns = np.arange(len(dense))[:, None], np.array([0, 5])
    assert_allclose(solver.inverse_entries(rows, columns), inverse[rows, columns], atol=1e-8)
    assert solver.null_pivots.size == 0


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil"])
def test_a_symmetric_matrix_and_new_values(layout):
    solver = Solver(kkt(30).asformat(layout))
    for seed in (1, 2):
        matrix = kkt(30, seed)
        solver.factor(matrix.asformat(layout))
        assert_agrees(solver, matrix)
        assert solver.inertia == (210 - negatives(matrix), negatives(matrix), 0)
        assert solver.inertia_is_exact


@pytest.mark.parametrize("triangle", [sparse.tril, sparse.triu])
def test_one_triangle(triangle):
    assert_agrees(Solver(triangle(kkt(20)), form="triangle"), kkt(20))


def test_a_general_matrix_with_large_fronts():
    matrix = sparse.csr_array(np.random.default_rng(0).normal(size=(300, 300)))
    solver = Solver(matrix)
    assert_agrees(solver, matrix)
    with pytest.raises(ValueError, match="no inertia"):
        _ = solver.inertia


def test_stages():
    matrix = kkt(40)
    stages = np.concatenate([np.repeat(np.arange(40), 4), np.repeat(np.arange(40), 3)])
    solver = Solver(matrix, stages=stages, method="tcr")
    assert_allclose(solver.solve(matrix @ np.ones(280)), 1)
    assert solver.inertia.negative == negatives(matrix)


def test_new_values_may_drop_entries_and_shift_the_diagonal():
    solver = Solver(kkt(20))
    matrix = kkt(20, 1) - 0.5 * sparse.eye(140)
    matrix.data[np.abs(matrix.data) < 0.1] = 0
    matrix.eliminate_zeros()
    solver.factor(matrix)
    assert_agrees(solver, matrix)


def test_duplicates_add_up_and_the_callers_matrix_is_left_alone():
    matrix = sparse.csr_array(([1.0, 3.0, 2.0], [0, 0, 1], [0, 2, 3]), shape=(2, 2))
    assert_allclose(Solver(matrix).solve([4, 4]), [1, 2])
    assert matrix.data.tolist() == [1, 3, 2]


def test_a_singular_matrix():
    matrix = with_last_row_twice(kkt(20))
    solver = Solver(matrix)
    assert solver.inertia.zero == 1 and solver.null_pivots.tolist() in ([139], [140])
    assert solver.slogdet() == (0, -np.inf)
    assert solver.condition() == (np.inf, np.inf)
    b = matrix @ np.ones(141)
    assert_allclose(matrix @ solver.solve(b), b, atol=1e-10)
    b[-1] += 1
    with pytest.raises(InconsistentError, match="singular") as caught:
        solver.solve(b)
    assert caught.value.solution.shape == b.shape
    with pytest.raises(ValueError, match="no inverse"):
        solver.inverse_entries(0, 0)


TWO = sparse.csr_array([[2.0, 1.0], [1.0, -3.0]])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda s: Solver(np.eye(2)), TypeError, "scipy.sparse"),
        (lambda s: Solver(TWO[:1]), ValueError, "square"),
        (lambda s: Solver(TWO * 1j), TypeError, "real"),
        (lambda s: Solver(TWO, form="upper"), ValueError, "form is 'upper'"),
        (lambda s: Solver(TWO, form="triangle"), ValueError, "both triangles"),
        (lambda s: Solver(TWO, stages=[0]), ValueError, "stages"),
        (lambda s: Solver(TWO, pivot_treshold=0.1), ValueError, "pivot_treshold"),
        (lambda s: Solver(TWO, pivot_threshold=2), ValueError, "pivot_threshold"),
        (lambda s: Solver(TWO, method="mumps"), ValueError, "MUMPS"),
        (lambda s: Solver(sparse.eye(2)).factor(TWO), ValueError, r"\(0, 1\) is outside"),
        (lambda s: s.factor(TWO * np.nan), ValueError, r"\(0, 0\) is nan"),
        (lambda s: s.factor(sparse.tril(TWO)), ValueError, "not symmetric"),
        (lambda s: s.factor(sparse.eye(3)), ValueError, "order 3"),
        (lambda s: s.solve([1, 2, 3]), ValueError, "2 rows"),
        (lambda s: s.solve([1, np.inf]), ValueError, "infinity"),
        (lambda s: s.solve([1j, 1]), TypeError, "real"),
        (lambda s: s.inverse_entries([2], [0]), ValueError, "from 0 to 1"),
        (lambda s: s.inverse_entries([0.5], [0]), TypeError, "integers"),
        (copy.copy, TypeError, "copied"),
    ],
)
def test_bad_input_is_named_and_leaves_the_factors(call, error, words):
    solver = Solver(TWO)
    with pytest.raises(error, match=words):
        call(solver)
    assert_allclose(solver.solve([3, -2]), 1)


def test_threads_may_share_a_solver_or_have_their_own():
    shared = Solver(kkt(200))

    def error(seed):
        matrix, solver = (kkt(200), shared) if seed % 2 else (cube(12), Solver(cube(12)))
        x = np.random.default_rng(seed).normal(size=matrix.shape[0])
        return np.abs(solver.solve(matrix @ x) - x).max()

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(error, range(8))) < 1e-8


def test_the_interpreter_runs_during_work():
    """With switching turned off, the main thread runs only when the worker gives up the lock."""
    solver = Solver(cube(16))
    seen = []

    def work():
        for _ in range(200):
            solver._call("factor", 0, None)
            if seen:
                break
        seen.append("worker")

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=work)
        worker.start()
        seen.append("main")
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert seen == ["main", "worker"]
