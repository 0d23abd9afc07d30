"""FERAL, a sparse LDL^T in Rust, through its Python binding."""

from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bench.peers.direct import DirectSolver, Setting, Vector
from bench.peers.foreign import Failed, version_of


class Feral(DirectSolver):
    CONTROLS: ClassVar = {
        "scaling": ["none", "mc64"],
        "ordering": ["amd", "amf", "metis"],
        "pivot_threshold": [1e-8, 1e-4],
        "fma": [True, False],
    }

    @classmethod
    def prepare(cls) -> str:
        return f"FERAL {version_of('feral-solver')} from its wheel, on one thread"

    @classmethod
    def load(cls) -> None:
        import_module("feral")

    def __init__(self, matrix: Any, setting: Setting) -> None:
        super().__init__(matrix, setting)
        feral = import_module("feral")
        lower = sparse.tril(matrix, format="csc")
        lower.sort_indices()
        pattern = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        self.matrix = feral.CscMatrix(self.order, *pattern, lower.data)
        # The first factorization does the analysis, and later ones of this pattern reuse it.
        self.solver = feral.Solver(parallel=False, **setting)
        self.error = feral.FeralError

    def factor(self) -> int:
        try:
            status, inertia = self.solver.factor(self.matrix)
        except self.error as error:
            raise Failed(str(error)) from error
        if inertia is None:
            raise Failed(f"status {status}")
        return int(inertia.n_neg)

    def solve(self, rhs: Vector) -> Vector:
        x: Vector = self.solver.solve(rhs)
        return x
