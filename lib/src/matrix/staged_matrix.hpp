#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/communicator.hpp"
#include "core/route.hpp"
#include "core/stage_pattern.hpp"
#include "matrix/stage_owners.hpp"
#include "matrix/stage_table.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// The storage behind BlockTridiagonalMatrix: this rank's stages, and the routes by which the
/// caller's rows and entries reach them. A coupling is held by the earlier of its two stages.
class StagedMatrix {
 public:
  /// Collective. Within a stage, rows are ordered by `places` if given, then as the caller has
  /// them.
  StagedMatrix(MPI_Comm comm, const Triplets& triplets, std::span<const int> labels,
               std::span<const int> places = {});

  /// For the report, if the matrix is a single stage.
  std::string why_one_stage = "the matrix is a single stage, so there is no chain to reduce";

  /// Collective. Throws InputError, and keeps the old values, if one is not finite.
  void set_values(std::span<const double> values);
  /// Collective.
  void mark_constraints(std::span<const int> is_constraint);

  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] bool symmetric() const { return symmetric_; }
  [[nodiscard]] Index order() const { return order_; }
  [[nodiscard]] int border_size() const { return border_size_; }
  [[nodiscard]] const StageOwners& owners() const { return owners_; }
  [[nodiscard]] int first_stage() const { return owners_.starts[comm_.rank()]; }

  /// From here on, stages are numbered from this rank's first.
  [[nodiscard]] int local_stages() const { return count(table_.stages); }
  [[nodiscard]] const std::vector<StagePattern>& patterns() const { return table_.patterns; }
  [[nodiscard]] int pattern_index(int stage) const { return table_.stages[stage].pattern; }
  [[nodiscard]] const StagePattern& pattern(int stage) const {
    return table_.patterns[pattern_index(stage)];
  }
  [[nodiscard]] const double* values(int stage) const {
    return values_.data() + table_.stages[stage].first_value;
  }

  /// A variable's number within the stage, or the border, that it is a row of.
  [[nodiscard]] int key(int stage, int variable) const {
    const StagePattern& shape = pattern(stage);
    if (variable >= shape.own) {
      return table_.ghost_keys[table_.stages[stage].first_ghost + variable - shape.own];
    }
    return shape.roles[variable] == Role::border ? variable - (shape.own - border_size_) : variable;
  }

  /// Carries the rows of a vector from the caller's distribution to the stages' owners.
  [[nodiscard]] const Route& row_route() const { return row_route_; }
  /// Where an own row stands among the arrivals of row_route.
  [[nodiscard]] int arrival(int stage, int variable) const {
    return row_arrivals_[table_.stages[stage].first_row + variable];
  }
  /// The caller's number of an own row.
  [[nodiscard]] Index row_id(int stage, int variable) const {
    return row_ids_[table_.stages[stage].first_row + variable];
  }
  /// By arrival; empty if the caller marked nothing.
  [[nodiscard]] const std::vector<int>& constraint_marks() const { return constraint_marks_; }

 private:
  void distribute(const Triplets& triplets, std::span<const int> labels,
                  std::span<const int> places);
  [[nodiscard]] std::vector<int> order_arrivals(std::span<const int> places) const;
  void refuse_non_finite(std::span<const double> values) const;

  Communicator comm_;
  bool symmetric_;
  Index order_ = 0;
  int border_size_ = 0;
  StageOwners owners_;
  StageTable table_;
  Route row_route_;
  Route entry_route_;
  std::vector<int> row_arrivals_;
  std::vector<Index> row_ids_;
  std::vector<int> constraint_marks_;
  std::vector<double> values_;
  std::vector<double> arrived_;
  std::vector<double> buffer_;
};

}  // namespace tricycle::detail
