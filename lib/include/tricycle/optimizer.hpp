// Everything needed to solve a StagedProblem. Link tricycle::nlp.
#pragma once

#include <mpi.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "tricycle/blocks.hpp"
#include "tricycle/environment.hpp"
#include "tricycle/error.hpp"
#include "tricycle/nlp_options.hpp"
#include "tricycle/nlp_result.hpp"
#include "tricycle/problem.hpp"

namespace tricycle {

/// A stage's part of the last iterate. Valid until the next solve.
struct StageSolution {
  std::span<const double> variables;
  std::span<const double> multipliers;
  std::span<const double> lower_multipliers;
  std::span<const double> upper_multipliers;
};

/// The interior point method on a StagedProblem, which must outlive it.
class Optimizer {
 public:
  /// Collective.
  Optimizer(MPI_Comm comm, StagedProblem& problem);
  ~Optimizer();
  Optimizer(Optimizer&&) noexcept;
  Optimizer& operator=(Optimizer&&) noexcept;

  /// Collective. Asks the problem to describe itself afresh, so starting values and bounds may
  /// change between solves. The KKT matrix is analysed again only if its pattern has changed.
  NlpResult solve(const NlpOptions& options = {});

  /// The stages that this rank owns.
  [[nodiscard]] StageRange stages() const;
  [[nodiscard]] StageSolution solution(int stage) const;
  /// On every rank.
  [[nodiscard]] std::span<const double> parameters() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Collective. Compares the derivatives with central differences near the starting point, and
/// returns, on all ranks, a line for each entry whose relative error is above `tolerance`.
std::vector<std::string> check_derivatives(MPI_Comm comm, StagedProblem& problem,
                                           double tolerance = 1e-5);

}  // namespace tricycle
