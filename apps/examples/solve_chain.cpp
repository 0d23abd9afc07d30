// Steers x' = u from 1 towards 0 at least cost: a whole program that fills, factors and solves.
#include <iostream>
#include <tricycle/tricycle.hpp>

int main(int argc, char** argv) {
  const tricycle::Environment environment(argc, argv);
  const int stages = 1000;
  const tricycle::StageRange mine = tricycle::share_stages(MPI_COMM_WORLD, stages);

  // The rows of stage k: the state x, the control u, and the equation x - x_previous - u = 0.
  tricycle::Blocks blocks(mine.first, std::vector<int>(mine.size(), 3));
  for (int k = mine.first; k < mine.last; ++k) {
    blocks.add_dense(k, k, 3, std::vector<double>{1, 0, 1, 0, 1, -1, 1, -1, 0});
    if (k > 0) blocks.add(k, k - 1, 2, 0, -1);
  }
  const tricycle::BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, blocks);

  tricycle::Solver solver(matrix);
  solver.factor();
  const tricycle::Inertia inertia = solver.inertia();

  std::vector<double> x(matrix.local_rows(), 0);
  const bool first = mine.first == 0 && mine.size() > 0;
  if (first) x[2] = 1;
  const tricycle::SolveResult result = solver.solve(x, x);
  if (first) std::cout << inertia.negative << " negative eigenvalues; u = " << x[1] << "\n";
  return result.solved() && inertia.negative == stages ? 0 : 1;
}
