// Telling a small pivot from one that rounding made.
//
// The computed factors are the exact ones of A + E, where each front adds to E about epsilon times
// the largest term g that it subtracted. Pivot k is w^T (A + E) w for row w of L^-1, so rounding
// has moved it by about
//
//     epsilon * sum over the fronts of  g * |w restricted to the front|^2.
//
// That sum can be far above g: the last pivot of a singular chain gathers the errors of all the
// stages. A probe estimates it for all pivots at once. It is a forward substitution in which each
// front adds random numbers of size sqrt(g) to its rows, so that y_k^2 is a sample of the sum. The
// largest |y_k^2 / d_k| is the *sensitivity*: if it nears 1 / epsilon, a pivot's sign is in doubt.
#pragma once

#include <array>
#include <cstdint>

#include "core/hash.hpp"

namespace tricycle::detail {

inline constexpr int kNoiseRun = 512;

/// kNoiseRun numbers of size 1/2 to 1 and random sign, which depend only on the seed.
inline const double* noise_run(std::uint64_t seed) {
  constexpr int kStarts = 1024;
  static const auto table = [] {
    // The second half mirrors the first, so that the mean is zero.
    std::array<double, kStarts + kNoiseRun> numbers{};
    for (int i = 0; i < kStarts + kNoiseRun; ++i) {
      const std::uint64_t bits = scramble(i % (kStarts / 2));
      const double size = 0.5 + static_cast<double>(bits >> 11) * 0x1p-54;
      numbers[i] = (bits + i / (kStarts / 2)) % 2 == 0 ? size : -size;
    }
    return numbers;
  }();
  return table.data() + scramble(seed) % kStarts;
}

}  // namespace tricycle::detail
