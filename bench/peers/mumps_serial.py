"""The serial MUMPS of the casadi wheel, which is the build that users of IPOPT have.

Debian's MUMPS is built with MPI, and polls for messages even on one rank, where it is about three
times slower. It is the peer on several ranks only; see mumps_mpi.py.
"""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bench.peers.direct import DirectSolver, Setting, Vector, columns_of
from bench.peers.foreign import Failed, by_reference, compile_c
from bench.peers.wheel import mumps_version, wheel_flags, wheel_name


@cache
def build_shim() -> Path:
    return compile_c("mumps_direct", ["-shared", "-fPIC", *wheel_flags(), "-lcoinmumps"])


class Mumps(DirectSolver):
    shim: ClassVar[ctypes.CDLL]
    # Besides the threshold, CNTL(1), these are ICNTL(8), (6), (7) and (24).
    CONTROLS: ClassVar = {
        "threshold": [1e-6, 1e-4, 1e-8, 1e-2],
        "scaling,matching": [(0, 0), (8, 0), (0, 5), (77, 7)],
        "ordering": [0, 2, 5, 6],
        "null pivots": [0, 1],
    }

    @classmethod
    def prepare(cls) -> str:
        build_shim()
        return f"serial MUMPS {mumps_version()} of {wheel_name()}"

    @classmethod
    def load(cls) -> None:
        cls.shim = ctypes.CDLL(str(build_shim()))
        cls.shim.start.restype = ctypes.c_void_p

    def __init__(self, matrix: Any, setting: Setting) -> None:
        super().__init__(matrix, setting)
        self.handle = ctypes.c_void_p(self.shim.start())
        scaling, matching = setting["scaling,matching"]
        icntl = {6: matching, 7: setting["ordering"], 8: scaling, 12: int(matching == 0)}
        icntl[24] = setting["null pivots"]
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
        x = rhs.copy(order="F")
        self.shim.solve(self.handle, columns_of(x), x.ctypes)
        return x
