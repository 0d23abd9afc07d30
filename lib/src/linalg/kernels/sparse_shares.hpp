// Dividing the passes over a sparse matrix among threads.
//
// Each thread owns a range of the rows, and the columns with the same numbers, and writes only to
// those. The entries are stored by the owners of their row and their column:
//
//     |  inner 0    | outgoing 0 |      Thread 0 does both ends of its inner entries, the rows of
//     | outgoing 1  |  inner 1   |      its outgoing ones, and the columns of those of thread 1.
//
// So any order of the rows divides evenly, and one with few entries between the ranges does best.
#pragma once

#include <functional>
#include <vector>

#include "core/stage_pattern.hpp"
#include "core/thread_pool.hpp"

namespace tricycle::detail {

/// The items from `first` up to `last`.
struct Interval {
  int first, last;
};

struct SparseShare {
  Interval rows;
  /// Among the entries off the diagonal.
  Interval inner, outgoing;
  /// The outgoing entries of other shares that lie in its columns.
  std::vector<Interval> incoming;
};

/// Decides where each entry off the diagonal is stored.
class EntryDealer {
 public:
  using Visit = std::function<void(Position)>;

  /// `for_each` visits all the entries. It is called only if there will be several shares.
  EntryDealer(int rows, int entries, const ThreadPool& threads,
              const std::function<void(const Visit&)>& for_each);

  [[nodiscard]] std::vector<SparseShare> shares() const;

  /// To be asked once for each entry.
  int place(Position position) {
    const int group = shares_ == 1 ? 0 : group_of(position);
    const int e = dealt_[group]++;
    // The entries of one row update the same sum, one after another. Dealing each 64 out as an 8 by
    // 8 transpose gives the processor other work in between.
    const bool whole = (e | 63) < starts_[group + 1] - starts_[group];
    return starts_[group] + (whole ? (e & ~63) | (e & 7) << 3 | (e >> 3 & 7) : e);
  }

 private:
  /// The entries between two shares. Each share's inner ones come before its others.
  [[nodiscard]] int group_of(int from, int to) const {
    return from * shares_ + (to - from + shares_) % shares_;
  }
  [[nodiscard]] int group_of(Position position) const {
    return group_of(interval_of(first_rows_, position.row),
                    interval_of(first_rows_, position.column));
  }

  int shares_;
  std::vector<int> first_rows_;
  /// For each group.
  std::vector<int> starts_, dealt_;
};

}  // namespace tricycle::detail
