#pragma once

#include <memory>
#include <vector>

#include "solver/driver/driver.hpp"
#include "solver/inverse/wanted_entries.hpp"

namespace tricycle::detail {

/// A second factorization of a sparse chain, whose blocks are stored whole. Its pattern holds every
/// entry within a stage or between neighbours, and it needs no ordering and no index for each
/// entry.
class DenseCopy {
 public:
  /// Collective. Whether a matrix can be copied so, and its blocks are small enough beside the
  /// number of entries that this rank wants.
  static bool suits(const StagedMatrix& matrix, std::size_t wanted);

  /// Collective. Factors the present values of `matrix`, which is the same in every call, as
  /// strictly as a StrictCopy would.
  Driver& factor(const StagedMatrix& matrix, const SolverOptions& options);
  /// Collective. Where each of the caller's own rows of `matrix` is in the view of the copy.
  [[nodiscard]] std::vector<ViewedRow> places(const StagedMatrix& matrix) const;

 private:
  std::shared_ptr<StagedMatrix> copy_;
  std::unique_ptr<Driver> driver_;
};

}  // namespace tricycle::detail
