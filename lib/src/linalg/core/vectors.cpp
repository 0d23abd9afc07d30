#include "core/vectors.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>

namespace tricycle::detail {
namespace {

template <class Term, class Combine>
double fold(std::size_t size, Term term, Combine combine) {
  constexpr std::size_t kWays = 8;
  std::array<double, kWays> partial{};
  std::size_t i = 0;
  for (; i + kWays <= size; i += kWays) {
    for (std::size_t way = 0; way < kWays; ++way)
      partial[way] = combine(partial[way], term(i + way));
  }
  double result = 0;
  for (; i < size; ++i) result = combine(result, term(i));
  for (const double value : partial) result = combine(result, value);
  return result;
}

}  // namespace

bool all_finite(std::span<const double> values) {
  // Adding one to the exponent carries into the sign only if the number is infinite or NaN.
  constexpr std::uint64_t kUnit = std::uint64_t{1} << 52;
  std::uint64_t carries = 0;
  for (const double value : values)
    carries |= (std::bit_cast<std::uint64_t>(value) & 0x7ff * kUnit) + kUnit;
  return carries >> 63 == 0;
}

double norm_1(std::span<const double> values) {
  return fold(
      values.size(), [&](std::size_t i) { return std::abs(values[i]); }, std::plus());
}

double norm_inf(std::span<const double> values) {
  return fold(
      values.size(), [&](std::size_t i) { return std::abs(values[i]); },
      [](double a, double b) { return std::max(a, b); });
}

double dot(std::span<const double> a, std::span<const double> b) {
  return fold(
      a.size(), [&](std::size_t i) { return a[i] * b[i]; }, std::plus());
}

}  // namespace tricycle::detail
