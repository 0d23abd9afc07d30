"""Checks a caller's arrays and matrices, and turns them into what the library takes."""

from typing import Any, Literal

import numpy as np
import scipy.sparse as sparse
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]
Form = Literal["auto", "symmetric", "triangle", "general"]

# Mirror entries may differ by this much, relative to their size, as after forming J.T @ D @ J.
_ROUNDING = 1e-14


def reals(given: ArrayLike, what: str) -> Reals:
    array = np.asarray(given)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must hold real numbers, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def indices(given: ArrayLike, what: str, low: int, high: int) -> Indices:
    array = np.asarray(given)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{what} must hold integers, not {array.dtype}")
    outside = array[(array < low) | (array > high)]
    if outside.size:
        raise ValueError(f"{what} must lie from {low} to {high}, but one is {outside[0]}")
    return array.astype(np.int64)


def canonical(matrix: Any) -> Any:
    """The matrix by sorted rows, in float64 and without duplicates. Stored zeros are kept."""
    if not sparse.issparse(matrix):
        raise TypeError(f"the matrix must be one of scipy.sparse, not {type(matrix).__name__}")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise ValueError(f"the matrix must be square and not empty, but it is {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"the matrix must hold real numbers, not {matrix.dtype}")
    result = sparse.csr_array(matrix.astype(np.float64, copy=False))
    result.check_format(full_check=True)
    if not result.has_canonical_format:
        result = result.copy()
        result.sum_duplicates()
    if not np.isfinite(result.data).all():
        entries = result.tocoo()
        e = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise ValueError(f"entry ({entries.row[e]}, {entries.col[e]}) is {entries.data[e]}")
    return result


def _keys(matrix: Any) -> Indices:
    """One number for each stored position. They ascend in a canonical matrix."""
    order = matrix.shape[0]
    rows = np.repeat(np.arange(order, dtype=np.int64), np.diff(matrix.indptr))
    return np.asarray(rows * order + matrix.indices, dtype=np.int64)


def _places(keys: Indices, wanted: Indices) -> Indices:
    """Where each wanted key stands among `keys`, or len(keys) if it is not there."""
    places = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[places] == wanted, places, len(keys))


class Pattern:
    """The positions that the library holds: those of the first matrix, and the whole diagonal.

    Of a symmetric matrix it holds the lower triangle.
    """

    def __init__(self, matrix: Any, form: Form) -> None:
        if form not in ("auto", "symmetric", "triangle", "general"):
            raise ValueError(f"form is {form!r} but must be auto, symmetric, triangle or general")
        self.order: int = matrix.shape[0]
        self.form = "symmetric" if form == "auto" else form
        self._hold(matrix)
        if form == "auto" and self._asymmetry(matrix) is not None:
            self.form = "general"
            self._hold(matrix)

    def _hold(self, matrix: Any) -> None:
        held, _ = self._folded(matrix)
        self._keys = np.union1d(held, np.arange(self.order) * (self.order + 1))
        self.rows, self.columns = np.divmod(self._keys, self.order)
        self._locate(matrix)

    def _folded(self, matrix: Any) -> tuple[Indices, NDArray[np.bool_]]:
        """The key under which each entry is held, and whether that is its mirror image's."""
        rows, columns = np.divmod(keys := _keys(matrix), self.order)
        mirrored = (rows < columns) & (self.form != "general")
        return np.where(mirrored, columns * self.order + rows, keys), mirrored

    def _locate(self, matrix: Any) -> None:
        """Finds where the entries go. That is kept for as long as matrices store the same ones."""
        keys, mirrored = self._folded(matrix)
        self._slots = _places(self._keys, keys) + mirrored * (len(self._keys) + 1)
        self._outside = np.flatnonzero(self._slots % (len(self._keys) + 1) == len(self._keys))
        self._stored = matrix.indptr.copy(), matrix.indices.copy()

    def _halves(self, matrix: Any) -> tuple[Reals, Reals]:
        """For each position held, the value that the matrix has there, and that of its mirror."""
        if not all(map(np.array_equal, self._stored, (matrix.indptr, matrix.indices))):
            self._locate(matrix)
        new = self._outside[matrix.data[self._outside] != 0]
        if new.size:
            row, column = divmod(int(_keys(matrix)[new[0]]), self.order)
            raise ValueError(
                f"entry ({row}, {column}) is outside the pattern of the first matrix; store a zero "
                "there in that one, or make a new Solver"
            )
        both = np.zeros((2, len(self._keys) + 1))
        both.reshape(-1)[self._slots] = matrix.data
        return both[0, :-1], both[1, :-1]

    def _asymmetry(self, matrix: Any) -> str | None:
        """Describes two mirror entries that differ by more than rounding, if there are any."""
        lower, upper = self._halves(matrix)
        differ = np.flatnonzero((lower != upper) & (self.rows != self.columns))
        if differ.size:
            # An entry that cancelled has rounding errors of the size that the diagonal suggests.
            roots = np.sqrt(np.abs(matrix.diagonal()))
            sizes = np.abs(lower[differ]) + roots[self.rows[differ]] * roots[self.columns[differ]]
            differ = differ[np.abs(lower[differ] - upper[differ]) > _ROUNDING * sizes]
        if not differ.size:
            return None
        e = differ[0]
        row, column = self.rows[e], self.columns[e]
        return f"entry ({row}, {column}) is {lower[e]} but ({column}, {row}) is {upper[e]}"

    def values(self, matrix: Any) -> Reals:
        """The values of a canonical matrix, in the order of `rows` and `columns`."""
        if matrix.shape[0] != self.order:
            raise ValueError(f"the matrix has order {matrix.shape[0]}, the first had {self.order}")
        lower, upper = self._halves(matrix)
        if self.form == "symmetric" and (difference := self._asymmetry(matrix)):
            raise ValueError(f"the matrix is not symmetric: {difference}; see the argument `form`")
        if self.form != "triangle":
            return lower
        if upper.any() and lower[self.rows != self.columns].any():
            raise ValueError("form is 'triangle', but the matrix has entries in both triangles")
        return np.asarray(lower + upper)
