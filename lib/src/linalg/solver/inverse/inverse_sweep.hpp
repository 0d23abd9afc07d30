// Wanted entries of the inverse from one set of factors. The factorization carries the inverse down
// its own levels to what each rank's Condensation left, and kernels/selected_inverse.hpp down each
// rank's tree. On the way the entries are read and the result is checked.
#pragma once

#include <functional>
#include <vector>

#include "solver/factorization.hpp"
#include "solver/inverse/entry_reader.hpp"
#include "solver/inverse/inverse_check.hpp"
#include "solver/kept_inverse.hpp"

namespace tricycle::detail {

/// Holds the working storage from one call to the next. The factors must have a
/// `condensation_for_inverse`.
class InverseSweep {
 public:
  /// All but the values are the same on all ranks.
  struct Result {
    /// For WantedEntries::send_back.
    std::vector<double> values;
    /// Whether the pattern of the factors held every entry.
    bool complete = false;
    /// Of InverseCheck.
    double error = 0;
    double largest_multiplier = 0;
  };

  /// Collective. False if the pattern of the factors lacks an entry. It needs no arithmetic, and so
  /// cannot tell for entries between kept slots.
  bool may_hold(const ScaledSystem& system, const Factorization& factors,
                const WantedEntries& wanted);
  /// Collective. Throws Interrupted if `stop` says so.
  Result run(ScaledSystem& system, Factorization& factors, const WantedEntries& wanted,
             const std::function<bool()>& stop);

 private:
  void descend(const AssemblyTree& tree, const std::function<bool()>& stop);

  KeptInverse kept_;
  TreeInverter inverter_;
  EntryReader reader_;
  InverseCheck check_;
  std::vector<int> places_;
};

}  // namespace tricycle::detail
