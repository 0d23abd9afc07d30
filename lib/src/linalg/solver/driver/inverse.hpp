// Chosen entries of the inverse, and the choice of the factors that give them.
//
// Factors give the inverse cheaply on their own pattern (solver/inverse/inverse_sweep.hpp). No
// refinement is possible, so they must be accurate by themselves. If the driver's are not, or lack
// a wanted entry, a copy of the matrix is factored that has those entries in its pattern.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "solver/driver/envelope_copy.hpp"
#include "solver/driver/strict_copy.hpp"
#include "solver/inverse/inverse_sweep.hpp"

namespace tricycle::detail {

/// It serves one driver. Asking for the same entries again, of new values, needs no set-up.
class InverseEntries {
 public:
  struct Answer {
    std::vector<double> values;
    /// Why a copy was factored, or empty.
    std::string why_copied;
  };

  /// Collective. See Solver::inverse_entries.
  Answer of(Driver& driver, std::span<const Index> rows, std::span<const Index> columns);

 private:
  using Values = std::optional<std::vector<double>>;

  /// Forgets what was found for the last list of entries, unless this is the same.
  void take_list(Driver& driver, std::span<const Index> rows, std::span<const Index> columns);
  bool own_factors_may_hold(Driver& driver);
  /// These two return nothing if their factors do not serve.
  Values from_own_factors(Driver& driver, std::string& why_not);
  Values from_envelope(const Driver& driver, std::size_t entries);
  std::vector<double> from_strict_copy(const Driver& driver, std::span<const Index> rows,
                                       std::span<const Index> columns);

  std::vector<EntryLine<Index>> lines_, new_lines_;
  /// Of the caller's own rows.
  std::optional<std::vector<int>> stages_;
  /// The list, as each of the three systems has it.
  std::optional<WantedEntries> in_own_, in_envelope_, in_strict_;
  /// Whether the driver's factors hold the list, and whether an envelope does, once that is known.
  std::optional<bool> held_, enveloped_;
  InverseSweep sweep_;
  std::optional<EnvelopeCopy> envelope_;
  StrictCopy strict_;
};

}  // namespace tricycle::detail
