"""Seeded test matrices."""

import numpy as np
import scipy.sparse as sparse


def kkt(steps, seed=0, states=3):
    """A control problem's KKT matrix, whose Hessian is indefinite."""
    random = np.random.default_rng(seed)
    width = states + 1
    blocks = random.normal(size=(steps, width, width))
    hessian = sparse.block_diag([b + b.T + 3 * np.eye(width) for b in blocks])
    dynamics = sparse.block_diag(list(0.3 * random.normal(size=(steps, states, width))))
    jacobian = dynamics + sparse.kron(sparse.eye(steps, k=1), sparse.eye(states, width))
    return sparse.csr_array(sparse.bmat([[hessian, jacobian.T], [jacobian, None]]))


def with_last_row_twice(matrix):
    rows = [*range(matrix.shape[0]), matrix.shape[0] - 1]
    return matrix[rows][:, rows]


def cube(side):
    """A Laplacian in three dimensions, which is ordered by METIS and has large fronts."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    return sparse.csr_array(sparse.kronsum(sparse.kronsum(line, line), line))


def negatives(matrix):
    return int((np.linalg.eigvalsh(matrix.toarray()) < 0).sum())
