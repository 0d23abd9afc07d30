#pragma once

#include <vector>

#include "core/communicator.hpp"
#include "core/route.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Numbers a rank's own rows, and after them the other ranks' rows that its triplets mention. A
/// list with one item for each of them can be brought into agreement with the ranks that hold those
/// rows.
class MentionedRows {
 public:
  /// Collective. Rank r holds the rows from starts[r] on.
  MentionedRows(const Communicator& comm, const std::vector<Index>& starts,
                const Triplets& triplets)
      : comm_(comm),
        first_(starts[comm.rank()]),
        own_(local_size(starts[comm.rank() + 1] - first_)) {
    std::vector<int> holders;
    comm.together([&] {
      for (const std::vector<Index>* ends : {&triplets.rows, &triplets.columns}) {
        for (const Index row : *ends) {
          if (!is_own(row)) remote_.push_back(row);
        }
        sort_unique(remote_);
      }
      remote_.shrink_to_fit();
      local_size(own_ + std::ssize(remote_));
      for (const Index row : remote_) holders.push_back(interval_of(starts, row));
    });
    route_ = Route(comm, holders);
    asked_ = route_.forward(remote_);
  }

  [[nodiscard]] int size() const { return own_ + count(remote_); }
  [[nodiscard]] int place_of(Index row) const {
    return is_own(row) ? static_cast<int>(row - first_) : own_ + place_in(remote_, row);
  }

  /// Collective. Gives the items of other ranks' rows the values that they have on those ranks.
  template <class T>
  void fill(std::vector<T>& items) const {
    std::vector<T> answers;
    comm_.together([&] {
      items.resize(size());
      answers.reserve(asked_.size());
    });
    for (const Index row : asked_) answers.push_back(items[row - first_]);
    std::ranges::copy(route_.backward(std::move(answers)), items.begin() + own_);
  }
  /// Collective. Combines each own row's item with those that other ranks have for it.
  template <class T, class Combine>
  void fold(std::vector<T>& items, Combine combine) const {
    std::vector<T> sent;
    comm_.together([&] { sent.assign(items.begin() + own_, items.end()); });
    const std::vector<T> arrived = route_.forward(std::move(sent));
    for (int i = 0; i < count(arrived); ++i) {
      T& item = items[asked_[i] - first_];
      item = combine(item, arrived[i]);
    }
  }

 private:
  [[nodiscard]] bool is_own(Index row) const { return row >= first_ && row < first_ + own_; }

  const Communicator& comm_;
  Index first_;
  int own_;
  std::vector<Index> remote_;
  Route route_;
  /// The own rows that other ranks mention, as they arrive by the route.
  std::vector<Index> asked_;
};

}  // namespace tricycle::detail
