#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/communicator.hpp"
#include "core/route.hpp"
#include "core/stage_pattern.hpp"
#include "matrix/dense_chain.hpp"
#include "matrix/row_home.hpp"
#include "matrix/stage_owners.hpp"
#include "matrix/stage_table.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// The storage behind BlockTridiagonalMatrix: the rows and entries of this rank's stages, as they
/// arrived, and the routes by which they come from the caller. A coupling is held by the earlier of
/// its two stages. A StageView sorts them for a solver.
///
/// If the blocks are dense, there are no entries: the diagonal is in `values`, and the rest in a
/// DenseChain.
///
/// A matrix that is not a narrow chain can get a divided *twin*. That has the same rows and
/// entries, for the same caller, but each rank holds one part of a dissection as its only stage.
/// The entries name the rows of other ranks as they would a border's.
class StagedMatrix {
 public:
  /// What only a twin has.
  struct Division {
    /// Carries each of this rank's ghosts to the rank of its row.
    Route ghost_route;
    /// For each arrival of that route, the own row.
    std::vector<int> ghosted_rows;
    /// The given matrix's stage of each own row, and the number of stages that it has on this rank.
    std::vector<int> stages;
    int given_stages = 0;
  };

  /// Collective. Within a stage, rows are ordered by `places` if given, then as the caller has
  /// them.
  StagedMatrix(std::unique_ptr<Transport> transport, const Triplets& triplets,
               std::span<const int> labels, std::span<const int> places = {});
  /// Collective. A chain whose blocks are stored whole.
  StagedMatrix(std::unique_ptr<Transport> transport, const BlockList& blocks,
               const ValueArrays& values);
  /// Not collective. A twin of `given`, which is empty until `divide`.
  StagedMatrix(std::unique_ptr<Transport> transport, const StagedMatrix& given);
  /// Collective. Fills a twin, with the present values. `homes` has all the rows, in chain order.
  void divide(const StagedMatrix& given, std::span<const RowHome> homes);

  /// Collective. New values go to the twin from now on, and come here only if they are required.
  void adopt_twin(std::shared_ptr<StagedMatrix> twin) const;
  [[nodiscard]] std::shared_ptr<const StagedMatrix> twin() const { return twin_; }
  /// Collective. To be called before `values` is read.
  void require_values() const;
  /// Null unless this is a twin.
  [[nodiscard]] const Division* division() const { return division_ ? &*division_ : nullptr; }
  /// Collective, within Communicator::cautiously. This rank's entries, with all the rows numbered
  /// in *chain order*: stage by stage, and the border last. The order must be below 2^31.
  [[nodiscard]] std::vector<Position> positions_in_chain_order() const;

  /// For the report, if the matrix is a single stage.
  std::string why_one_stage = "the matrix is a single stage, so there is no chain to reduce";

  /// Collective. Throws InputError, and keeps the old values, if one is not finite.
  void set_values(std::span<const double> values);
  /// Collective. The same for a chain that was made from several arrays.
  void set_values(const ValueArrays& values);
  /// New values are taken in by these threads, for as long as their solver lives. That changes no
  /// result.
  void borrow_threads(const std::shared_ptr<ThreadPool>& threads) const { threads_ = threads; }
  /// Collective.
  void mark_constraints(std::span<const int> is_constraint);

  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] bool symmetric() const { return symmetric_; }
  [[nodiscard]] Index order() const { return order_; }
  [[nodiscard]] int border_size() const { return border_size_; }
  [[nodiscard]] const StageOwners& owners() const { return owners_; }
  [[nodiscard]] int first_stage() const { return owners_.starts[comm_.rank()]; }

  /// The number of rows in each of this rank's stages, without the border.
  [[nodiscard]] const std::vector<int>& sizes() const { return sizes_; }
  /// How many of the caller's stages this rank has, or had before the matrix was divided.
  [[nodiscard]] int given_stages() const {
    return division_ ? division_->given_stages : count(sizes_);
  }
  [[nodiscard]] const std::vector<StagedEntry>& entries() const { return entries_; }
  /// The value of each entry, followed by a zero.
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  /// Null unless the blocks are stored whole.
  [[nodiscard]] const DenseChain* dense() const { return dense_ ? &*dense_ : nullptr; }
  /// Counts the calls of set_values.
  [[nodiscard]] Index version() const { return version_; }

  /// Carries the rows of a vector from the caller's distribution to the stages' owners.
  [[nodiscard]] const Route& row_route() const { return row_route_; }
  /// Carries the caller's entries there.
  [[nodiscard]] const Route& entry_route() const { return entry_route_; }
  /// Where a row stands among the arrivals of row_route. This rank's rows are counted stage by
  /// stage, and the border, if the rank holds it, comes last.
  [[nodiscard]] int arrival(int row) const { return row_arrivals_[row]; }
  /// The caller's number of a row.
  [[nodiscard]] Index row_id(int row) const { return row_ids_[row]; }
  /// By arrival; empty if the caller marked nothing.
  [[nodiscard]] const std::vector<int>& constraint_marks() const { return constraint_marks_; }

 private:
  void distribute(const Triplets& triplets, std::span<const int> labels,
                  std::span<const int> places);
  [[nodiscard]] std::vector<int> order_arrivals(std::span<const int> places) const;
  void refuse_non_finite(std::span<const double> values) const;
  [[nodiscard]] std::vector<int> chain_starts() const;
  void take_entries(std::vector<Position> positions, const std::vector<int>& numbers,
                    std::span<const RowHome> homes);
  /// Collective. The values as the caller gave them.
  [[nodiscard]] std::vector<double> callers_values() const;

  Communicator comm_;
  bool symmetric_;
  Index order_ = 0;
  int border_size_ = 0;
  StageOwners owners_;
  std::vector<int> sizes_;
  std::vector<StagedEntry> entries_;
  std::optional<DenseChain> dense_;
  Index version_ = 0;
  Route row_route_;
  Route entry_route_;
  std::vector<int> row_arrivals_;
  std::vector<Index> row_ids_;
  std::vector<int> constraint_marks_;
  mutable std::vector<double> values_;
  mutable std::vector<double> buffer_;
  std::optional<Division> division_;
  mutable std::shared_ptr<StagedMatrix> twin_;
  /// Whether only the twin has the latest values, and whether that has ever been of no use.
  mutable bool values_are_behind_ = false, has_readers_ = false;
  mutable std::weak_ptr<ThreadPool> threads_;
};

}  // namespace tricycle::detail
