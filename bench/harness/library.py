"""Tricycle through tricycle.h, so that it can be timed and judged just as a peer is."""

import ctypes
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bench.harness.launch import BUILD
from bench.peers.direct import DirectSolver, Setting, Vector, columns_of
from bench.peers.foreign import Failed, start_mpi


class Library(DirectSolver):
    """The setting's `stages` are the labels of the rows, or None to have the stages found."""

    library: ClassVar[ctypes.CDLL]

    @classmethod
    def prepare(cls) -> str:
        return "Tricycle through its C interface"

    @classmethod
    def load(cls) -> None:
        cls.library = ctypes.CDLL(str(BUILD / "lib" / "libtricycle.so"), ctypes.RTLD_GLOBAL)
        cls.library.tricycle_message.restype = ctypes.c_char_p
        start_mpi(cls.library)

    def __init__(self, matrix: Any, setting: Setting) -> None:
        super().__init__(matrix, setting)
        self.handle = ctypes.c_void_p()
        world = ctypes.c_char.in_dll(self.library, "ompi_mpi_comm_world")
        self.check(self.library.tricycle_create(ctypes.byref(world), ctypes.byref(self.handle)))
        lower = sparse.tril(matrix, format="coo")
        self.values = lower.data
        rows, columns, stages = lower.row.astype(np.int64), lower.col.astype(np.int64), None
        if setting["stages"] is not None:
            stages = setting["stages"].astype(np.int32).ctypes
        self.check(self.library.tricycle_analyse(
            self.handle, ctypes.c_int64(self.order), ctypes.c_int64(lower.nnz), rows.ctypes,
            columns.ctypes, self.values.ctypes, stages, 1, 0,
        ))  # fmt: skip

    def check(self, status: int) -> None:
        if status != 0:
            raise Failed(self.library.tricycle_message(self.handle).decode())

    def factor(self) -> int:
        self.check(self.library.tricycle_factor(self.handle, self.values.ctypes))
        negative = ctypes.c_int64()
        self.library.tricycle_inertia(self.handle, None, ctypes.byref(negative), None, None)
        return negative.value

    def solve(self, rhs: Vector) -> Vector:
        x = np.empty_like(rhs)
        columns = columns_of(rhs)
        self.check(self.library.tricycle_solve(self.handle, columns, rhs.ctypes, x.ctypes, None))
        return x
