// Adds what the two children of a node left over into the node's front, from one ring of ranks to
// another. A rank sends one message to each rank that gets anything from it. The messages hold only
// values, since both ends can list the same runs of entries in the same order.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "solver/tree/tree_plan.hpp"
#include "solver/tree/tree_post.hpp"
#include "solver/tree/wide_front.hpp"

namespace tricycle::detail {

/// An entry of a Schur complement, and how far it is from the next ones in memory.
struct SchurEntry {
  const double* value;
  std::ptrdiff_t down, right;
};
/// Finds an entry, on or below the diagonal, in a half of the Schur complement that this rank
/// helped to make. Its delayed rows come first.
using SchurEntries = std::function<SchurEntry(int half, int row, int column)>;

/// The row of a front that each row of each child's Schur complement goes to.
using ChildPlaces = std::array<std::vector<int>, 2>;

class ExtendAdd {
 public:
  explicit ExtendAdd(const Communicator& comm) : comm_(comm) {}

  /// Not collective. Finds the room for the messages, after which nothing can fail. The arguments
  /// must outlive `run`.
  void prepare(const TreePlan::Level& level, const ChildPlaces& places, const WideFront& front);
  /// Collective on the level's group.
  void run(const SchurEntries& own, TreePost& post);

 private:
  /// Entries that are neighbours in a column of a child, or in a row, and all go to one column.
  struct Run {
    int sender;
    int half, row, column;
    bool along_row;
    /// Where they go.
    int to_half, to_column;
    std::span<const int> to_rows;
  };

  template <class Visit>
  void for_each_run(int side, Visit visit) const;
  [[nodiscard]] int receiver_of(const Run& run) const;
  void add(const Run& run, const double* values, std::ptrdiff_t step) const;

  const Communicator& comm_;
  const TreePlan::Level* level_ = nullptr;
  const ChildPlaces* places_ = nullptr;
  const WideFront* front_ = nullptr;
  /// The numbers for each rank of the group, and from each.
  std::vector<Index> sent_, received_;
  std::vector<double*> cursors_;
  RawVector<double> outgoing_, incoming_;
};

}  // namespace tricycle::detail
