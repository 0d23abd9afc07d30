#pragma once

#include <cstdint>

namespace tricycle::detail {

/// A one-to-one mixing of bits, for hashes and repeatable noise.
inline std::uint64_t scramble(std::uint64_t value) {
  value = (value ^ value >> 32) * 0xd6e8feb86659fd93ULL + 0x9e3779b97f4a7c15ULL;
  value = (value ^ value >> 29) * 0xbf58476d1ce4e5b9ULL;
  return value ^ value >> 32;
}

}  // namespace tricycle::detail
