#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <vector>

#include "core/sizes.hpp"

namespace tricycle::detail {

/// What a variable of stage s is to the chain. Cut s lies between stages s - 1 and s.
enum class Role : std::uint8_t {
  interior,  ///< Own row that touches no other stage; condensation eliminates it.
  left,      ///< Own row that touches stage s - 1; it belongs to cut s.
  right,     ///< Own row that touches only stage s + 1; it belongs to cut s + 1.
  next,      ///< Row of stage s + 1 that touches a `left` row; it belongs to cut s + 1.
  passive,   ///< Any other row of stage s + 1 that touches stage s; condensation never sees it.
  border     ///< Stage 0 owns these rows; other stages have copies of those they touch.
};

struct Position {
  int row = 0;
  int column = 0;
  auto operator<=>(const Position&) const = default;
};

/// The sparsity of one stage: its diagonal block, its coupling to the next stage, and its part of
/// the border. Stages of one model share a pattern.
///
/// The variables are the stage's own rows, then "ghosts": copies of the rows of the next stage and
/// of the border that it touches. A symmetric pattern holds the entries with row >= column.
struct StagePattern {
  bool symmetric = true;
  int own = 0;
  std::vector<Role> roles;
  /// Three runs: entries with an interior variable, from `first_interface` those between the other
  /// variables, and from `first_cut` the couplings that lie inside cut s + 1.
  std::vector<Position> entries;
  int first_interface = 0;
  int first_cut = 0;

  [[nodiscard]] int variables() const { return count(roles); }
  [[nodiscard]] bool is_interior(int variable) const { return roles[variable] == Role::interior; }
  [[nodiscard]] std::span<const Position> interior_entries() const {
    return std::span(entries).first(first_interface);
  }
  [[nodiscard]] std::span<const Position> interface_entries() const {
    return std::span(entries).first(first_cut).subspan(first_interface);
  }
  [[nodiscard]] std::span<const Position> cut_entries() const {
    return std::span(entries).subspan(first_cut);
  }
  [[nodiscard]] int count_of(Role role) const {
    return static_cast<int>(std::count(roles.begin(), roles.end(), role));
  }

  /// The variables that remain after condensation, in the order a forward sweep eliminates them.
  [[nodiscard]] std::vector<int> interface() const {
    std::vector<int> result;
    for (const Role role : {Role::left, Role::right, Role::next, Role::border}) {
      for (int variable = 0; variable < variables(); ++variable) {
        if (roles[variable] == role) result.push_back(variable);
      }
    }
    return result;
  }

  bool operator==(const StagePattern&) const = default;
};

/// A list of numbers that are stored elsewhere: item i is data[index[i]].
struct Indexed {
  const double* data = nullptr;
  const int* index = nullptr;
  double operator[](std::ptrdiff_t i) const { return data[index[i]]; }
  [[nodiscard]] Indexed from(std::ptrdiff_t i) const { return {data, index + i}; }
};

}  // namespace tricycle::detail
