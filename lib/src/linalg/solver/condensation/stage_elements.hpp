#pragma once

#include <vector>

#include "solver/condensation/condensation.hpp"
#include "solver/reduction/element.hpp"
#include "solver/reduction/schedule.hpp"

namespace tricycle::detail {

/// A condensed stage as an input of a step.
struct StageElement {
  int stage = 0;
  Remainder remainder;
  std::vector<Variable> variables;
  /// Which of the stage's own variables each is.
  std::vector<int> locals;
};

/// Turns condensed stages into elements of the chain, under one grouping.
class StageElements {
 public:
  StageElements(const ScaledSystem& system, Condensation& condensation, Grouping grouping);

  /// Slack regularization of the given blocks (ascending): -shift on the diagonal of each
  /// constraint row that condensation leaves. If `scaled`, the shift is meant for the equilibrated
  /// matrix, otherwise for the caller's.
  void set_shifts(std::span<const int> blocks, double shift, bool scaled);

  /// Condenses a stage.
  void open(int stage, StageElement& element);
  /// Variable i of the element goes to row places[i].
  void add(const StageElement& element, const int* places, Front& front);
  /// Adds the couplings that lie inside a block by cut, given the row of each of its keys.
  void add_cut(int block, const int* place_of_key, Front& front);
  /// The ends of those couplings, as variables of the stage before the block, and the key of each.
  [[nodiscard]] std::span<const int> in_cut(int block) const;
  [[nodiscard]] int key_in_cut(int stage, int local) const {
    return 2 * matrix_.key(stage, local) + (local < matrix_.pattern(stage).own ? 0 : 1);
  }

 private:
  struct Shape {
    std::vector<int> variables;
    std::vector<int> in_cut;
  };

  [[nodiscard]] Variable describe(int stage, int local) const;
  void add_shifts(const StageElement& element, const int* places, Front& front);

  const ScaledSystem& system_;
  const StageView& matrix_;
  Condensation& condensation_;
  bool by_cut_;
  std::vector<Shape> shapes_;
  std::vector<int> place_of_local_;
  std::vector<int> block_places_;
  std::vector<char> has_diagonal_;
  std::span<const int> shifted_;
  double shift_ = 0;
  bool shift_is_scaled_ = true;
};

}  // namespace tricycle::detail
