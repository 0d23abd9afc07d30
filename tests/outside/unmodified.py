"""A petsc4py program that knows nothing of Tricycle; the command line selects it."""

import sys

import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402

# The second difference, shifted by 1: its eigenvalues are 1 - 2 cos(k pi / 1001), k = 1..1000.
order = 1000
matrix = PETSc.Mat().createAIJ([order, order], nnz=3)
for row in range(*matrix.getOwnershipRange()):
    for column in range(max(row - 1, 0), min(row + 2, order)):
        matrix[row, column] = 1 if row == column else -1
matrix.assemble()
x, b = matrix.createVecs()
b.set(1)

ksp = PETSc.KSP().create()
ksp.setOperators(matrix)
ksp.setType("preonly")
ksp.getPC().setType("cholesky")
ksp.setFromOptions()
ksp.solve(b, x)

assert ksp.getPC().getFactorSolverType() == "tricycle"
assert ksp.getPC().getFactorMatrix().getInertia() == (333, 0, 667)
assert (matrix * x - b).norm() < 1e-10
