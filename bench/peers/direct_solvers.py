"""MKL PARDISO, MUMPS and ScaLAPACK's banded solver behind one interface, through ctypes."""

import ctypes
import os
import sys
import tempfile
from abc import ABC, abstractmethod
from ctypes.util import find_library
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from bench.peers.foreign import Absent, compile_c

Vector = NDArray[np.float64]
Setting = dict[str, Any]


class Failed(Exception):
    """The solver gave up with this setting."""


class DirectSolver(ABC):
    """Constructed from a whole symmetric matrix and a setting, which does the analysis."""

    # Searched one control at a time, from the first value of each.
    CONTROLS: ClassVar[dict[str, list[Any]]] = {}

    def __init__(self, matrix: Any, setting: Setting) -> None:
        self.order: int = matrix.shape[0]

    def reload(self) -> None:  # noqa: B027
        """Restores what `factor` overwrote. It is not timed."""

    def close(self) -> None:  # noqa: B027
        """Frees the factors."""

    @abstractmethod
    def factor(self) -> int | None:
        """The number of negative eigenvalues, if the method gives it."""

    @abstractmethod
    def solve(self, rhs: Vector) -> Vector: ...


def by_reference(*values: Any) -> list[Any]:
    """Arguments as Fortran takes them."""
    return [ctypes.byref(ctypes.c_int(v)) if isinstance(v, int) else v.ctypes for v in values]


@cache
def library(*names: str) -> ctypes.CDLL:
    for name in names:
        beside_python = sorted(Path(sys.prefix, "lib").glob(f"lib{name}.so*"))
        if path := (str(beside_python[0]) if beside_python else find_library(name)):
            return ctypes.CDLL(path, ctypes.RTLD_GLOBAL)
    raise Absent(f"lib{names[0]} is not installed")


@cache
def start_mpi() -> None:
    os.environ.update(OMPI_MCA_pml="ob1", OMPI_MCA_btl="self", OMPI_MCA_ess_singleton_isolated="1")
    library("mpi").MPI_Init(None, None)


class Pardiso(DirectSolver):
    CONTROLS: ClassVar = {
        "matching,scaling": [(1, 1), (1, 0), (0, 0)],
        "perturbation": [13, 8, 20],
        "ordering": [2, 0],
        "pivoting": [1, 3, 0],
        "refinement": [0, 2],
        "equilibrated": [True, False],
    }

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
        for at, name in {1: "ordering", 7: "refinement", 9: "perturbation", 20: "pivoting"}.items():
            self.iparm[at] = setting[name]
        self.unused = np.zeros(self.order)
        self.call(11, self.unused, self.unused)

    def call(self, phase: int, rhs: Vector, x: Vector) -> None:
        symmetric_indefinite = -2
        error = np.zeros(1, np.int32)
        library("mkl_rt").pardiso(*by_reference(
            self.handle, 1, 1, symmetric_indefinite, phase, self.order, *self.arrays, self.unused,
            1, self.iparm, 0, rhs, x, error,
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

    def close(self) -> None:
        self.call(-1, self.unused, self.unused)


@cache
def mumps_shim() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built = compile_c("mumps_direct", Path(folder), ["-shared", "-fPIC", "-ldmumps"])
        shim = ctypes.CDLL(str(built))
    shim.start.restype = ctypes.c_void_p
    start_mpi()
    return shim


class Mumps(DirectSolver):
    CONTROLS: ClassVar = {
        "threshold": [1e-4, 1e-6, 1e-8, 1e-2],
        "scaling,matching": [(0, 0), (8, 0), (0, 5), (77, 7)],
        "ordering": [0, 2, 3, 4, 6],
    }

    def __init__(self, matrix: Any, setting: Setting) -> None:
        super().__init__(matrix, setting)
        self.shim = mumps_shim()
        self.handle = ctypes.c_void_p(self.shim.start())
        scaling, matching = setting["scaling,matching"]
        icntl = {6: matching, 7: setting["ordering"], 8: scaling, 12: int(matching == 0)}
        for number, value in icntl.items():
            self.shim.control(self.handle, number, value)
        lower = sparse.tril(matrix, format="coo")
        self.arrays = (lower.row.astype(np.int32) + 1, lower.col.astype(np.int32) + 1, lower.data)
        pointers = by_reference(*self.arrays)
        threshold = ctypes.c_double(setting["threshold"])
        if self.shim.analyse(self.handle, self.order, lower.nnz, *pointers, threshold) < 0:
            raise Failed("in the analysis")

    def factor(self) -> int:
        negative: int = self.shim.factor(self.handle)
        if negative < 0:
            raise Failed(f"error {negative}")
        return negative

    def solve(self, rhs: Vector) -> Vector:
        x = rhs.copy()
        self.shim.solve(self.handle, x.ctypes)
        return x

    def close(self) -> None:
        self.shim.finish(self.handle)


class Banded(DirectSolver):
    """PDGBTRF and PDGBTRS on one rank, after reverse Cuthill-McKee. LU gives no inertia."""

    MOST_BYTES = 1 << 30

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
        start_mpi()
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
        permuted = rhs[self.permutation]
        self.scalapack.pdgbtrs_(b"N", *by_reference(
            self.order, self.width, self.width, 1, self.band, 1, self.band_layout, self.pivots,
            permuted, 1, self.rhs_layout, *self.workspace(),
        ), ctypes.c_size_t(1))  # fmt: skip
        x = np.empty_like(rhs)
        x[self.permutation] = permuted
        return x


SOLVERS: dict[str, type[DirectSolver]] = {"MUMPS": Mumps, "PARDISO": Pardiso, "ScaLAPACK": Banded}
