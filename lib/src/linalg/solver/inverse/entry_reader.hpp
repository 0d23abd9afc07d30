// Picks the wanted entries out of the fronts as they go by.
//
// An entry on the pattern of the factors lies in the front where the earlier of its row and its
// column is a planned pivot. If both are kept, it lies in some block of a KeptInverse.
#pragma once

#include <span>
#include <vector>

#include "kernels/selected_inverse.hpp"
#include "solver/condensation/condensation.hpp"
#include "solver/inverse/wanted_entries.hpp"

namespace tricycle::detail {

/// Nothing here is collective.
class EntryReader {
 public:
  /// Sorts lines of slots by their fronts, unless both are the same as last time.
  void sort(const ScaledSystem& system, const Condensation& condensation,
            std::span<const EntryLine<int>> lines);
  /// Whether the fronts hold all the entries that are not between kept slots. It needs no values.
  [[nodiscard]] bool on_pattern() const;

  /// The entries will go to `values` in the order of the lines, and in the caller's units.
  void start(double* values);
  void read_front(int node, const InverseView& front);
  void read_block(std::span<const int> slots, const InverseView& block) const;
  [[nodiscard]] bool found_all() const;

 private:
  /// A part of a line that lies in one bucket: that of a node, or after those, of a kept slot.
  struct Piece {
    EntryLine<int> line;
    int offset, bucket;
  };

  void cut_into_pieces();
  /// These return whether the view had all the entries of the bucket, or of the piece.
  template <int kRowStep, int kColumnStep>
  bool read_piece(const Piece& piece, const InverseView& view) const;
  bool read(int bucket, const InverseView& view) const;
  [[nodiscard]] std::span<const int> kept_pieces() const {
    return std::span(buckets_.items).subspan(buckets_.starts[tree_->nodes.size()]);
  }

  const ScaledSystem* system_ = nullptr;
  const AssemblyTree* tree_ = nullptr;
  /// For each slot: its node, or the number of nodes if it is kept; and the tree's number for its
  /// equation.
  std::vector<int> nodes_, equations_;
  std::vector<EntryLine<int>> lines_;
  std::vector<Piece> pieces_;
  Buckets buckets_;
  bool sorted_ = false;
  double* values_ = nullptr;
  bool fronts_had_all_ = true;
};

}  // namespace tricycle::detail
