"""The direct solver, for SciPy's sparse matrices."""

import ctypes
import threading
import weakref
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sparse
from numpy.typing import ArrayLike

from ._library import Failure, functions
from ._pattern import Form, Indices, Pattern, Reals, canonical, indices, reals


class Inertia(NamedTuple):
    """The numbers of positive, negative and zero eigenvalues."""

    positive: int
    negative: int
    zero: int


class Condition(NamedTuple):
    """Estimates of the condition number in the infinity norm. The backward error of a solve refers
    to the equilibrated matrix."""

    as_given: float
    equilibrated: float


class SolveError(np.linalg.LinAlgError):
    """A system was not solved. `solution` is the best that was found."""

    solution: Reals


class InconsistentError(SolveError):
    """The matrix is singular, and the right-hand side is not in its range."""


class InaccurateError(SolveError):
    """Refinement did not bring the backward error down to the tolerance."""


_ERRORS: dict[int, type[Exception]] = {
    Failure.BAD_INPUT: ValueError,
    Failure.OUT_OF_MEMORY: MemoryError,
    Failure.OTHER: RuntimeError,
    Failure.INCONSISTENT: InconsistentError,
    Failure.INACCURATE: InaccurateError,
}


class Solver:
    """Analyses and factors a square sparse matrix, which may be indefinite or singular.

    `form` says what the matrix is. "symmetric" has both triangles, "triangle" is symmetric with
    only one stored, and "general" is factored as LU, without inertia. "auto" takes "symmetric" if
    that is true up to rounding, and otherwise "general".

    `stages` may label each row with its stage in a block-tridiagonal chain, or with -1 for the
    border. That lets the analysis try cyclic reduction. `options` are those of `tricycle-kkt`, such
    as pivot_threshold=1e-3.

    Solvers on different threads work at the same time. Calls to one solver take turns.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        form: Form = "auto",
        stages: ArrayLike | None = None,
        **options: float | bool | str,
    ) -> None:
        matrix = canonical(matrix)
        pattern = self._pattern = Pattern(matrix, form)
        labels = np.zeros(pattern.order, np.int32)
        if stages is not None:
            labels = indices(stages, "the stages", -1, 2**31 - 1).astype(np.int32)
        if labels.shape != (pattern.order,):
            raise ValueError(f"the stages have shape {labels.shape}, not ({pattern.order},)")

        self._lock = threading.RLock()
        self._handle = functions["create"]()
        if not self._handle:
            raise MemoryError
        # At exit, another thread may still be at work in the library.
        weakref.finalize(self, functions["destroy"], self._handle).atexit = False
        for name, value in options.items():
            text = ("yes" if value else "no") if isinstance(value, bool) else str(value)
            self._call("set_option", name.encode(), text.encode())
        values = pattern.values(matrix)
        entries = (len(values), pattern.rows, pattern.columns, values)
        self._call("analyse", pattern.order, self.symmetric, *entries, labels)
        self._call("factor", 0, None)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solver cannot be copied or pickled; make another from the matrix")

    def _call(self, name: str, *arguments: Any) -> None:
        plain = [a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments]
        with self._lock:
            if failure := functions[name](self._handle, *plain):
                raise _ERRORS[failure](functions["message"](self._handle).decode(errors="replace"))

    @property
    def shape(self) -> tuple[int, int]:
        return self._pattern.order, self._pattern.order

    @property
    def symmetric(self) -> bool:
        """Whether the matrix is factored as L D L^T, which gives the inertia."""
        return self._pattern.form != "general"

    def factor(self, matrix: Any) -> None:
        """Factors a matrix with new values, and keeps the analysis.

        Off the diagonal, it may have entries only where the first matrix stored one. If it is
        refused as bad input, the old factors stay.
        """
        with self._lock:
            values = self._pattern.values(canonical(matrix))
            self._call("factor", len(values), values)

    def solve(self, b: ArrayLike, *, transposed: bool = False) -> Reals:
        """Solves A x = b with refinement, for a vector or for each column of a matrix.

        A singular system that is consistent is solved, with zeros at the null pivots. Raises
        SolveError otherwise, or if the solution is not accurate.
        """
        given = reals(b.toarray() if sparse.issparse(b) else b, "the right-hand side")  # type: ignore[union-attr]
        order = self._pattern.order
        if given.ndim not in (1, 2) or given.shape[0] != order:
            raise ValueError(f"the right-hand side has shape {given.shape}, but needs {order} rows")
        given = np.require(given, requirements=["F", "A"])
        x = np.empty_like(given)
        try:
            self._call("solve", given.size // order, bool(transposed), given, x)
        except SolveError as error:
            error.solution = x
            raise
        return x

    def _inertia(self) -> list[int]:
        counts = np.zeros(4, np.int64)
        self._call("inertia", counts)
        return [int(count) for count in counts]

    @property
    def inertia(self) -> Inertia:
        """Raises ValueError if the matrix is not symmetric."""
        return Inertia(*self._inertia()[:3])

    @property
    def inertia_is_exact(self) -> bool:
        """False if rounding may have changed the sign of a pivot."""
        return bool(self._inertia()[3])

    @property
    def null_pivots(self) -> Indices:
        """The rows that depend on the others, ascending."""
        rows, size = ctypes.POINTER(ctypes.c_int64)(), ctypes.c_int64()
        with self._lock:
            self._call("null_pivots", ctypes.byref(rows), ctypes.byref(size))
            return np.array(rows[: size.value], dtype=np.int64)

    @property
    def fallback(self) -> str:
        """Empty, or what went wrong with the first factors and what was done instead."""
        with self._lock:
            return str(functions["fallback"](self._handle).decode())

    def slogdet(self) -> tuple[float, float]:
        """The sign of the determinant and the logarithm of its size, as numpy.linalg.slogdet.

        It may factor again, more strictly, and raises RuntimeError if no factors are accurate.
        """
        sign, size = ctypes.c_int(), ctypes.c_double()
        self._call("determinant", ctypes.byref(sign), ctypes.byref(size))
        return float(sign.value), size.value

    def condition(self) -> Condition:
        """Estimates the condition number by up to 20 solves. It is infinite with null pivots."""
        as_given, equilibrated = ctypes.c_double(), ctypes.c_double()
        self._call("condition", ctypes.byref(as_given), ctypes.byref(equilibrated))
        return Condition(as_given.value, equilibrated.value)

    def inverse_entries(self, rows: ArrayLike, columns: ArrayLike) -> Reals:
        """The entries inverse[rows, columns], where the two index arrays broadcast together.

        It costs an analysis and a few factorizations with those entries added to the pattern, so it
        suits entries near the pattern, such as the diagonal. For whole columns, use `solve`.
        """
        last = self._pattern.order - 1
        i, j = np.broadcast_arrays(
            indices(rows, "the rows", 0, last), indices(columns, "the columns", 0, last)
        )
        entries = np.empty(i.shape)
        self._call("inverse_entries", entries.size, i.flatten(), j.flatten(), entries)
        return entries
