// Reductions over one rank's numbers. Each keeps several partial results, so that it vectorizes.
#pragma once

#include <span>

namespace tricycle::detail {

/// Whether no value is NaN or infinite.
bool all_finite(std::span<const double> values);

double norm_1(std::span<const double> values);
/// NaNs are passed over.
double norm_inf(std::span<const double> values);
double dot(std::span<const double> a, std::span<const double> b);

}  // namespace tricycle::detail
