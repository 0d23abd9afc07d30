// Times entries of the inverse of a space-time precision matrix, beside a warm factorization.
//
//   inverse_times separable|diffusion SIDE STEPS sparse|blocks|general diagonal|blocks
//
// The field lives on a square grid, and each time step is a stage. The matrix is given by its
// nonzeros, by whole blocks, or by its nonzeros as one that is not symmetric. Each rank asks for
// the diagonal, or for the whole diagonal blocks, of its own stages. The result is one line of
// JSON.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <map>
#include <string>
#include <vector>

#include "bench/traffic.hpp"
#include "tricycle/tricycle.hpp"

namespace {

using tricycle::Index;
/// A sparse matrix on the grid, by rows.
using Spatial = std::vector<std::map<int, double>>;

/// `shift` times the identity, less the Laplacian.
Spatial shifted_laplacian(int side, double shift) {
  const int size = side * side;
  Spatial matrix(size);
  for (int i = 0; i < size; ++i) {
    matrix[i][i] = 4 + shift;
    if (i % side > 0) matrix[i][i - 1] = matrix[i - 1][i] = -1;
    if (i >= side) matrix[i][i - side] = matrix[i - side][i] = -1;
  }
  return matrix;
}

Spatial times(double factor, Spatial matrix) {
  for (auto& row : matrix) {
    for (auto& entry : row) entry.second *= factor;
  }
  return matrix;
}

struct Precision {
  Spatial diagonal, coupling;
};

/// An autoregression in time of a field with a five-point precision.
Precision separable(int side) {
  constexpr double kCorrelation = 0.8;
  const Spatial space = shifted_laplacian(side, 0.1);
  return {times(1 + kCorrelation * kCorrelation, space), times(-kCorrelation, space)};
}

/// Implicit steps M x(t + 1) = x(t) + noise, which give M^2 + I on the diagonal.
Precision diffusion(int side) {
  const Spatial step = shifted_laplacian(side, 1.1);
  Spatial square(step.size());
  for (int i = 0; i < std::ssize(step); ++i) {
    square[i][i] = 1;
    for (const auto& [k, left] : step[i]) {
      for (const auto& [j, right] : step[k]) square[i][j] += left * right;
    }
  }
  return {square, times(-1, step)};
}

tricycle::Blocks blocks_of(const Precision& precision, tricycle::StageRange own, int steps,
                           const std::string& storage) {
  const int size = static_cast<int>(precision.diagonal.size());
  const bool general = storage == "general";
  tricycle::Blocks blocks(own.first, std::vector<int>(own.last - own.first, size),
                          general ? tricycle::Symmetry::general : tricycle::Symmetry::symmetric);
  const auto add = [&](int row_stage, int column_stage, const Spatial& block) {
    std::vector<double> whole(storage == "blocks" ? block.size() * size : 0);
    for (int i = 0; i < size; ++i) {
      for (const auto& [j, value] : block[i]) {
        if (!whole.empty()) {
          whole[Index{i} * size + j] = value;
        } else if (general || row_stage != column_stage || j <= i) {
          blocks.add(row_stage, column_stage, i, j, value);
        }
      }
    }
    if (!whole.empty()) blocks.add_dense(row_stage, column_stage, size, whole);
  };
  for (int step = own.first; step < own.last; ++step) {
    add(step, step, precision.diagonal);
    if (step + 1 < steps) add(step + 1, step, precision.coupling);
    if (step + 1 < steps && general) add(step, step + 1, precision.coupling);
  }
  return blocks;
}

template <class T>
T largest_of_ranks(T value, MPI_Datatype type) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, type, MPI_MAX, MPI_COMM_WORLD);
  return value;
}

struct Cost {
  double seconds = HUGE_VAL;
  /// Sends and collectives, on the rank that has the most.
  int messages = 0;

  /// Collective. Keeps the best time, and the last count.
  template <class Work>
  void measure(Work work) {
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    const tricycle::app::Traffic traffic = tricycle::app::traffic_of(work);
    seconds = std::min(seconds, largest_of_ranks(MPI_Wtime() - start, MPI_DOUBLE));
    messages = largest_of_ranks(traffic.sends + traffic.collectives, MPI_INT);
  }
};

struct Wanted {
  std::vector<Index> rows, columns;
};

/// The largest difference from a refined solve in one column, relative to its diagonal entry.
double error_in_column(tricycle::Solver& solver, Index column, Index first_row, Index local_rows,
                       const Wanted& wanted, const std::vector<double>& found) {
  std::vector<double> x(local_rows, 0);
  const bool own = column >= first_row && column < first_row + local_rows;
  if (own) x[column - first_row] = 1;
  double error = solver.solve(x, x).solved() ? 0 : HUGE_VAL;
  for (std::size_t e = 0; e < found.size(); ++e) {
    if (wanted.columns[e] != column) continue;
    const double difference = std::abs(found[e] - x[wanted.rows[e] - first_row]);
    error = std::isnan(difference) ? HUGE_VAL : std::max(error, difference / x[column - first_row]);
  }
  return largest_of_ranks(error, MPI_DOUBLE);
}

void run(const std::vector<std::string>& words) {
  const int side = std::stoi(words[1]);
  const int steps = std::stoi(words[2]);
  const Index size = Index{side} * side;
  const tricycle::StageRange own = tricycle::share_stages(MPI_COMM_WORLD, steps);
  tricycle::Blocks blocks =
      blocks_of(words[0] == "diffusion" ? diffusion(side) : separable(side), own, steps, words[3]);
  Wanted wanted;
  for (Index column = own.first * size; column < own.last * size; ++column) {
    const bool whole = words[4] == "blocks";
    const Index first = whole ? column / size * size : column;
    for (Index row = first; row < first + (whole ? size : 1); ++row) {
      wanted.rows.push_back(row);
      wanted.columns.push_back(column);
    }
  }

  tricycle::BlockTridiagonalMatrix matrix(MPI_COMM_WORLD, blocks);
  tricycle::Solver solver(matrix);
  solver.factor();
  Cost factor, first, warm;
  std::vector<double> found;
  const auto invert = [&] { found = solver.inverse_entries(wanted.rows, wanted.columns); };
  first.measure(invert);
  constexpr int kFewestRounds = 3;
  constexpr double kSeconds = 0.3;
  for (int round = 0; round < kFewestRounds || round * warm.seconds < kSeconds; ++round) {
    for (double& value : blocks.values()) value *= round % 2 == 0 ? 1.01 : 1 / 1.01;
    matrix.set_values(blocks.values());
    factor.measure([&] { solver.factor(); });
    found = {};
    warm.measure(invert);
  }
  const bool copied = !solver.report().fallback.empty();
  double error = 0;
  for (const Index column : {Index{0}, matrix.order() / 2 + size / 3, matrix.order() - 1}) {
    error = std::max(error, error_in_column(solver, column, own.first * size, matrix.local_rows(),
                                            wanted, found));
  }
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank != 0) return;
  std::printf(
      "{\"factor\": %.4g, \"first\": %.4g, \"warm\": %.4g, \"factor_messages\": %d, "
      "\"first_messages\": %d, \"warm_messages\": %d, \"copied\": %s, \"method\": \"%s\", "
      "\"error\": %.2g}\n",
      factor.seconds, first.seconds, warm.seconds, factor.messages, first.messages, warm.messages,
      copied ? "true" : "false", std::string(to_string(solver.report().method)).c_str(),
      std::min(error, 1.0));
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() < 5) {
    std::fputs("usage: inverse_times MODEL SIDE STEPS STORAGE ENTRIES\n", stderr);
    return 2;
  }
  const tricycle::Environment environment(argc, argv);
  run(words);
}
