// What the analysis of a matrix leaves for its factorizations.
//
// On several ranks, the automatic method first asks whether the stages share the work evenly and
// have narrow cuts. If so they are reduced as a chain. If not, the matrix is dissected, and the
// cheaper of the two ways is taken.
#pragma once

#include <memory>

#include "solver/driver/method_choice.hpp"

namespace tricycle::detail {

struct Preparation {
  /// The caller's matrix, or its divided twin.
  std::shared_ptr<const StagedMatrix> matrix;
  std::optional<StageView> view;
  std::optional<ScaledSystem> system;
  MethodChoice choice;

  explicit Preparation(std::shared_ptr<const StagedMatrix> staged) : matrix(std::move(staged)) {}
  /// Collective. Takes in the values and matches the rows, but leaves the choice empty.
  void take_in(StageView::Stages stages, int threads);
};

/// Collective. The options are resolved.
std::unique_ptr<Preparation> prepare(const std::shared_ptr<const StagedMatrix>& matrix,
                                     const SolverOptions& options);

}  // namespace tricycle::detail
