"""ScaLAPACK's banded LU on one rank, after reverse Cuthill-McKee. It gives no inertia."""

import ctypes
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from bench.peers.direct import DirectSolver, Setting, Vector, columns_of
from bench.peers.foreign import Absent, Failed, by_reference, library, start_mpi


class Banded(DirectSolver):
    MOST_BYTES = 1 << 30

    @classmethod
    def prepare(cls) -> str:
        return "the system's ScaLAPACK, as a banded solver"

    def __init__(self, matrix: Any, setting: Setting) -> None:
        super().__init__(matrix, setting)
        self.scalapack = library("scalapack-openmpi", "scalapack", "scalapack-mpich")
        self.permutation = reverse_cuthill_mckee(sparse.csr_matrix(matrix), symmetric_mode=True)
        self.entries = matrix[self.permutation][:, self.permutation].tocoo()
        n = self.order
        self.width = width = int(np.abs(self.entries.row - self.entries.col).max())
        height = 4 * width + 1
        if 8 * n * height > self.MOST_BYTES:
            raise Absent(f"a band of half-width {width} needs more than 1 GiB")
        start_mpi(self.scalapack)
        context = ctypes.c_int()
        self.scalapack.Cblacs_get(-1, 0, ctypes.byref(context))
        self.scalapack.Cblacs_gridinit(ctypes.byref(context), b"R", 1, 1)
        self.band = np.zeros((n, height))
        self.band_layout = np.array([501, context.value, n, n, 0, height, 0], np.int32)
        self.rhs_layout = np.array([502, context.value, n, n, 0, n, 0], np.int32)
        self.pivots = np.zeros(n + height, np.int32)
        self.fill = np.zeros(2 * width * (n + width) + 36 * width**2)
        self.work = np.zeros(n + 6 * width)
        self.info = np.zeros(1, np.int32)

    def reload(self) -> None:
        row, column = self.entries.row, self.entries.col
        self.band.fill(0)
        self.band[column, 3 * self.width + row - column] = self.entries.data

    def workspace(self) -> tuple[Any, ...]:
        return self.fill, self.fill.size, self.work, self.work.size, self.info

    def factor(self) -> None:
        self.scalapack.pdgbtrf_(*by_reference(
            self.order, self.width, self.width, self.band, 1, self.band_layout, self.pivots,
            *self.workspace(),
        ))  # fmt: skip
        if self.info[0] != 0:
            raise Failed(f"error {self.info[0]}")

    def solve(self, rhs: Vector) -> Vector:
        permuted = np.asfortranarray(rhs[self.permutation])
        if self.work.size < (needed := columns_of(rhs) * (self.order + 6 * self.width)):
            self.work = np.zeros(needed)
        self.scalapack.pdgbtrs_(b"N", *by_reference(
            self.order, self.width, self.width, columns_of(rhs), self.band, 1, self.band_layout,
            self.pivots, permuted, 1, self.rhs_layout, *self.workspace(),
        ), ctypes.c_size_t(1))  # fmt: skip
        x = np.empty_like(rhs)
        x[self.permutation] = permuted
        return x
