"""Intel MKL's PARDISO."""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bench.peers.direct import DirectSolver, Setting, Vector, columns_of
from bench.peers.foreign import Failed, by_reference, library, version_of


class Pardiso(DirectSolver):
    CONTROLS: ClassVar = {
        "matching,scaling": [(1, 1), (1, 0), (0, 0)],
        "perturbation": [13, 8, 20],
        "ordering": [2, 0],
        "pivoting": [1, 3, 0],
        "equilibrated": [True, False],
    }

    @classmethod
    def prepare(cls) -> str:
        return f"PARDISO of MKL {version_of('mkl')}, sequential"

    @classmethod
    def load(cls) -> None:
        # MKL loads its kernels at their first use.
        cls(sparse.eye_array(2), {name: tried[0] for name, tried in cls.CONTROLS.items()}).factor()

    def __init__(self, matrix: Any, setting: Setting) -> None:
        super().__init__(matrix, setting)
        upper = sparse.triu(matrix, format="coo")
        # PARDISO wants every diagonal entry stored, even a zero.
        diagonal = np.arange(self.order)
        places = (np.r_[upper.row, diagonal], np.r_[upper.col, diagonal])
        stored = sparse.csr_array((np.r_[upper.data, np.zeros(self.order)], places))
        self.arrays = (stored.data, stored.indptr.astype(np.int32), stored.indices.astype(np.int32))
        self.handle = np.zeros(64, np.int64)
        self.iparm = np.zeros(64, np.int32)
        self.iparm[[0, 34]] = 1  # Our own settings, and indices from 0.
        self.iparm[[12, 10]] = setting["matching,scaling"]
        for at, name in {1: "ordering", 9: "perturbation", 20: "pivoting"}.items():
            self.iparm[at] = setting[name]
        self.unused = np.zeros(self.order)
        self.call(11, self.unused, self.unused)

    def call(self, phase: int, rhs: Vector, x: Vector) -> None:
        symmetric_indefinite = -2
        error = np.zeros(1, np.int32)
        library("mkl_rt").pardiso(*by_reference(
            self.handle, 1, 1, symmetric_indefinite, phase, self.order, *self.arrays, self.unused,
            columns_of(rhs), self.iparm, 0, rhs, x, error,
        ))  # fmt: skip
        if error[0] != 0:
            raise Failed(f"error {error[0]}")

    def factor(self) -> int:
        self.call(22, self.unused, self.unused)
        return int(self.iparm[22])

    def solve(self, rhs: Vector) -> Vector:
        x = np.empty_like(rhs)
        self.call(33, rhs, x)
        return x
