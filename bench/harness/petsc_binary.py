"""Matrices in PETSc's binary format, as MatLoad reads them."""

from pathlib import Path

import numpy as np
from scipy import sparse


def write_petsc(path: Path, matrix: sparse.csr_array) -> None:
    mat_class = 1211216
    matrix.eliminate_zeros()
    matrix.sort_indices()
    with path.open("wb") as file:
        for part in (
            [mat_class, *matrix.shape, matrix.nnz],
            np.diff(matrix.indptr),
            matrix.indices,
        ):
            np.asarray(part, ">i4").tofile(file)
        matrix.data.astype(">f8").tofile(file)
