"""A warm factorization and solve of KKT systems of order under 20, beside tuned linear solvers.

Each system is [H A^T; A 0] with a positive definite H and an A of full rank, so its inertia is
known. The peers' times include their calls from Python, which take a few microseconds.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
from scipy import io, sparse

from bench.harness.linear_race import add_race_arguments, compare_all
from bench.harness.systems import System


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--orders", type=int, nargs="+", default=[5, 10, 19])
    add_race_arguments(parser)


def write_system(order: int, folder: Path) -> System:
    random = np.random.default_rng(order)
    constraints = 2 * order // 5
    variables = order - constraints

    def half_full(rows: int) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
        return random.uniform(-1, 1, (rows, variables)) * (random.random((rows, variables)) < 0.5)

    # A dominant diagonal makes the Hessian definite, and a triangle gives the Jacobian full rank.
    hessian = np.tril(half_full(variables), -1) + variables * np.eye(variables)
    jacobian = np.triu(half_full(constraints), 1) + np.eye(constraints, variables)
    lower = np.block(
        [[hessian, np.zeros_like(jacobian.T)], [jacobian, np.zeros([constraints] * 2)]]
    )
    path = folder / f"order_{order}.mtx"
    io.mmwrite(path, sparse.coo_array(lower), symmetry="symmetric", precision=17)
    return System(path.stem, path, None, None, (variables, constraints, 0))


def run(arguments: Namespace) -> int:
    with tempfile.TemporaryDirectory() as folder:
        systems = [write_system(order, Path(folder)) for order in arguments.orders]
        return compare_all(systems, arguments, unit="µs")
