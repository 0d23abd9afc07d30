// A matrix sorted into stages for one solver.
//
// The stages are either the caller's, or those of each rank merged into one. Merging leaves only
// the cuts between ranks fixed, so the analysis is free to order everything else:
//
//     as given:      | 0 | 1 | 2 || 3 | 4 | 5 || 6 | 7 |        || is a change of rank
//     one a rank:    |     0     ||     1     ||   2   |
#pragma once

#include <vector>

#include "matrix/staged_matrix.hpp"

namespace tricycle::detail {

class StageView {
 public:
  enum class Stages { as_given, one_a_rank };

  /// Collective. If merging leaves a single stage, the border becomes part of it.
  StageView(const StagedMatrix& whole, Stages stages);

  [[nodiscard]] const StagedMatrix& whole() const { return whole_; }
  [[nodiscard]] const Communicator& comm() const { return whole_.comm(); }
  [[nodiscard]] bool symmetric() const { return whole_.symmetric(); }
  [[nodiscard]] Index order() const { return whole_.order(); }
  [[nodiscard]] const Route& row_route() const { return whole_.row_route(); }
  [[nodiscard]] bool merged() const { return merged_; }
  [[nodiscard]] int border_size() const { return border_size_; }
  [[nodiscard]] const StageOwners& owners() const { return owners_; }
  [[nodiscard]] int first_stage() const { return owners_.starts[comm().rank()]; }
  /// Its sources are places among the values of the whole matrix.
  [[nodiscard]] const StageTable& table() const { return table_; }

  /// Those of a dense chain, with the slots of a VectorLayout for their rows.
  [[nodiscard]] std::span<const DensePanel> panels() const {
    return merged_ && whole_.dense() != nullptr ? whole_.dense()->panels() : panels_;
  }

  /// From here on, stages are numbered from this rank's first.
  [[nodiscard]] int local_stages() const { return count(table_.stages); }
  [[nodiscard]] const std::vector<StagePattern>& patterns() const { return table_.patterns; }
  [[nodiscard]] int pattern_index(int stage) const { return table_.stages[stage].pattern; }
  [[nodiscard]] const StagePattern& pattern(int stage) const {
    return table_.patterns[pattern_index(stage)];
  }

  /// A variable's number within the stage, or the border, that it is a row of.
  [[nodiscard]] int key(int stage, int variable) const {
    const StagePattern& shape = pattern(stage);
    if (variable >= shape.own) {
      return table_.ghost_keys[table_.stages[stage].first_ghost + variable - shape.own];
    }
    return shape.roles[variable] == Role::border ? variable - (shape.own - border_size_) : variable;
  }
  /// Where an own row stands among the arrivals of row_route.
  [[nodiscard]] int arrival(int stage, int variable) const {
    return whole_.arrival(row_of(stage, variable));
  }
  /// The caller's number of an own row.
  [[nodiscard]] Index row_id(int stage, int variable) const {
    return whole_.row_id(row_of(stage, variable));
  }

 private:
  void merge();
  void tabulate_dense();
  [[nodiscard]] int row_of(int stage, int variable) const {
    if (pattern(stage).roles[variable] != Role::border) {
      return table_.stages[stage].first_row + variable;
    }
    return row_route().arrivals() - border_size_ + key(stage, variable);
  }

  const StagedMatrix& whole_;
  bool merged_;
  int border_size_;
  StageOwners owners_;
  StageTable table_;
  std::vector<DensePanel> panels_;
};

}  // namespace tricycle::detail
