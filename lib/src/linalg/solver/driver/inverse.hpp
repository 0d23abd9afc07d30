// Chosen entries of the inverse.
//
// The factors of a matrix give its inverse cheaply on the matrix's own pattern. So the wanted
// entries are added to the pattern as zeros, and that matrix is analysed and factored. The inverse
// on the cuts between ranks comes from solves with the reduction alone, and
// kernels/selected_inverse.hpp carries it down each rank's tree. No refinement is possible, so the
// factors must be accurate by themselves, and the result is checked against the diagonal of A A^-1
// = I.
#pragma once

#include <span>
#include <vector>

#include "solver/driver/strict_copy.hpp"

namespace tricycle::detail {

/// It keeps its analysis, so asking for the same entries again, of new values, costs much less.
class InverseEntries {
 public:
  /// Collective. See Solver::inverse_entries.
  std::vector<double> of(const Driver& driver, std::span<const Index> rows,
                         std::span<const Index> columns);

 private:
  StrictCopy copy_;
};

}  // namespace tricycle::detail
