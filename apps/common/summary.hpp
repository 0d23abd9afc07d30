// The short, readable account that each executable ends with.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "core/text.hpp"

namespace tricycle::app {

struct Summary {
  std::string text;

  template <class... Parts>
  void line(std::string label, const Parts&... parts) {
    label.resize(16, ' ');
    text += detail::concat(label, parts..., "\n");
  }
};

inline std::string duration(double seconds) {
  return seconds < 0.9995 ? detail::concat(1e3 * seconds, " ms") : detail::concat(seconds, " s");
}

/// The first items of a list, each after a blank.
template <class T>
std::string first_few(const std::vector<T>& items) {
  constexpr std::size_t kShown = 8;
  std::string text;
  for (std::size_t i = 0; i < std::min(items.size(), kShown); ++i)
    text += detail::concat(" ", items[i]);
  return items.size() > kShown ? text + " ..." : text;
}

}  // namespace tricycle::app
