#pragma once

#include <memory>
#include <span>
#include <vector>

#include "solver/driver/driver.hpp"

namespace tricycle::detail {

/// A second factorization of a driver's matrix, with delays and a high pivot threshold, whatever
/// the driver's own options are. It keeps its analysis while the added entries stay the same.
class StrictCopy {
 public:
  static constexpr double kThreshold = 0.01;
  static SolverOptions options_from(const SolverOptions& given);

  /// Collective. Factors the matrix that `driver` factored last, with zeros added to its pattern at
  /// (columns[i], rows[i]). Those must lie within the three block diagonals or the border.
  Driver& factor(const Driver& driver, std::span<const Index> rows, std::span<const Index> columns);

 private:
  void take_matrix(const Driver& driver, std::span<const Index> rows,
                   std::span<const Index> columns);

  std::vector<Index> rows_, columns_;
  std::shared_ptr<StagedMatrix> matrix_;
  std::unique_ptr<Driver> driver_;
};

}  // namespace tricycle::detail
