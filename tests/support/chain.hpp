// Small systems that every rank makes whole, from a seed, and then takes its share of.
#pragma once

#include <random>
#include <vector>

#include "support/dense.hpp"
#include "tricycle/tricycle.hpp"

namespace tricycle::test {

struct Chain {
  Triplets entries;
  std::vector<int> stages;

  [[nodiscard]] int order() const { return static_cast<int>(stages.size()); }
  int add_row(int stage);
  [[nodiscard]] Dense dense() const;
  /// Entry (i, j) is multiplied by scales[i] * scales[j].
  void scale(const std::vector<double>& scales);
  void shuffle(std::mt19937& random);

  /// Rows are shared evenly, and entries dealt out in turn.
  [[nodiscard]] Triplets share(MPI_Comm comm = MPI_COMM_WORLD) const;
  [[nodiscard]] BlockTridiagonalMatrix distribute(MPI_Comm comm = MPI_COMM_WORLD) const;
};

/// What can make a KKT chain hard.
enum Trait : unsigned {
  kPlain = 0,
  kSingularStages = 1,  ///< No Hessian on the states.
  kSingularCuts = 2,    ///< Some continuity rows are only reached through later stages.
  kDependentRows = 4,   ///< Constraints that combine others, within a stage and across a cut.
  kTerminalRows = 8,    ///< The last state is fixed, with more rows than the last stage's controls.
  kEmptyCouplings = 16,
  kDuplicates = 32,
  kEmptyRows = 64,
  kIndefinite = 128,
  kUnequalStages = 256,
  kBorderRows = 512,
  kWideCouplings = 1024,  ///< Rows that touch both neighbouring stages.
  kAllTraits = 2047
};

Chain random_kkt(std::mt19937& random, int stages, unsigned traits);

/// Random blocks of orders from `least` to `most`.
Chain random_blocks(std::mt19937& random, int stages, int least, int most, double density,
                    Symmetry symmetry = Symmetry::symmetric);

std::vector<double> random_vector(std::mt19937& random, int size);

int rank_in(MPI_Comm comm = MPI_COMM_WORLD);
int size_of(MPI_Comm comm = MPI_COMM_WORLD);

/// This rank's even share of a vector.
template <class T>
std::vector<T> share_of(const std::vector<T>& whole, MPI_Comm comm = MPI_COMM_WORLD) {
  const auto start = [&](Index rank) {
    return whole.begin() + rank * std::ssize(whole) / size_of(comm);
  };
  return {start(rank_in(comm)), start(rank_in(comm) + 1)};
}
/// Collective. The ranks' parts joined.
std::vector<double> whole_of(const std::vector<double>& part, MPI_Comm comm = MPI_COMM_WORLD);

struct Solved {
  Report report;
  SolveResult result;
  std::vector<double> x;
};

/// Collective. Analyses, factors and solves; b and x are whole.
Solved solve(const Chain& chain, const std::vector<double>& b, const SolverOptions& options = {},
             MPI_Comm comm = MPI_COMM_WORLD);

SolverOptions with(Method method, Kernel kernel = Kernel::automatic);

}  // namespace tricycle::test
