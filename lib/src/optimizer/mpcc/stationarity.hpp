#pragma once

#include <bit>
#include <span>

#include "problem/complements.hpp"
#include "tricycle/nlp_result.hpp"

namespace tricycle::detail {

/// A bit for each of thesis (6.9) to (6.12) that all the pairs meet, numbered as in Stationarity.
inline unsigned conditions_met(std::span<const Biactive> pairs) {
  const auto sign = [](double value) { return value > 0 ? 1 : value < 0 ? -1 : 0; };
  const auto bit = [](Stationarity kind, bool met) {
    return met ? 1U << static_cast<unsigned>(kind) : 0;
  };
  unsigned met = ~0U;
  for (const Biactive& pair : pairs) {
    const int y = sign(pair.y);
    const int z = sign(pair.z);
    met &= bit(Stationarity::strong, y >= 0 && z >= 0) |
           bit(Stationarity::m, (y > 0 && z > 0) || y * z == 0) | bit(Stationarity::c, y * z >= 0) |
           bit(Stationarity::a, y >= 0 || z >= 0) | bit(Stationarity::weak, true);
  }
  return met;
}

/// The strongest class of a weakly stationary point.
inline Stationarity class_of(unsigned conditions) {
  return static_cast<Stationarity>(std::countr_zero(conditions));
}

}  // namespace tricycle::detail
