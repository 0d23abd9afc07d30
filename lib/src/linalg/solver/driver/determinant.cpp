// The determinant, as the product of the pivots of factors that are accurate without refinement.
//
// The factors are exactly those of some A + E, and log det (A + E) - log det A is about
// trace(A^-1 E). A low pivot threshold lets E grow far above the rounding errors in A. A solve
// makes up for that by refinement, but the determinant needs a small E. It must be small in scales
// that suit A, which those kept from earlier values may not do.
#include <array>
#include <cmath>
#include <numbers>

#include "core/text.hpp"
#include "solver/driver/driver.hpp"
#include "solver/driver/strict_copy.hpp"

namespace tricycle::detail {

std::optional<double> Driver::roughness() {
  if (!report_.null_pivots.empty()) return std::nullopt;
  const double error = refinement_->error_of_factors();
  return error <= kErrorOfAccurateFactors ? std::nullopt : std::optional(error);
}

bool Driver::scales_have_drifted() const {
  // Equilibration itself leaves each scale free by a factor of about 4.
  constexpr double kLargestDrift = 16;
  // A strong diagonal ties each scale to the present values, whatever it started from.
  return scales_are_kept() && report_.null_pivots.empty() && !system_->diagonal_is_strong() &&
         system_->drift() > kLargestDrift;
}

void Driver::require_accurate_factors(const char* what) {
  if (scales_have_drifted()) escalate(Symptom::drift);
  while (const std::optional<double> error = roughness()) {
    if (escalate(Symptom::rough)) continue;
    throw Error(concat("no factors were found that are accurate enough for ", what,
                       ": without refinement, their backward error is ", *error));
  }
}

Determinant Driver::determinant() {
  const ScaledSystem& system = unshifted("the determinant");
  // Slack regularization cannot pivot more strictly, but a copy that delays its pivots can.
  if (slack() && (roughness() || scales_have_drifted()))
    return StrictCopy().factor(*this, {}, {}).determinant();
  require_accurate_factors("the determinant");
  if (!report_.null_pivots.empty()) return {0, -HUGE_VAL};
  SignedLog product;
  active_->multiply_into(product);
  Index bits = 0;
  for (const int slot : system.layout().row_slots()) {
    bits += std::ilogb(system.row_scales()[slot]) + std::ilogb(system.column_scales()[slot]);
  }
  std::array sums{product.log - static_cast<double>(bits) * std::numbers::ln2,
                  static_cast<double>(product.negatives % 2)};
  system.comm().reduce<double>(sums, Op::sum);
  return {static_cast<Index>(sums[1]) % 2 == 0 ? 1 : -1, sums[0]};
}

}  // namespace tricycle::detail
