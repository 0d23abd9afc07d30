#pragma once

#include <span>
#include <vector>

#include "core/communicator.hpp"
#include "core/route.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// One fact about each row that this rank's triplets mention, fetched from the rank that holds it.
template <class Fact>
class RowDirectory {
 public:
  /// Collective. Rank r knows the rows from starts[r] on, and gives their facts as `own`.
  RowDirectory(const Communicator& comm, const std::vector<Index>& starts, std::vector<Fact> own,
               const Triplets& triplets)
      : first_(starts[comm.rank()]), own_(std::move(own)) {
    std::vector<int> holders;
    comm.together([&] {
      for (const std::vector<Index>* ends : {&triplets.rows, &triplets.columns}) {
        for (const Index row : *ends) {
          if (!is_own(row)) remote_rows_.push_back(row);
        }
        sort_unique(remote_rows_);
      }
      for (const Index row : remote_rows_) holders.push_back(interval_of(starts, row));
    });
    const Route route(comm, holders);
    std::vector<Fact> answers;
    for (const Index row : route.forward(remote_rows_)) answers.push_back(own_[row - first_]);
    remote_ = route.backward(std::move(answers));
  }

  const Fact& operator[](Index row) const {
    return is_own(row) ? own_[row - first_] : remote_[place_in(remote_rows_, row)];
  }

 private:
  [[nodiscard]] bool is_own(Index row) const { return row >= first_ && row < first_ + count(own_); }

  Index first_;
  std::vector<Fact> own_;
  std::vector<Index> remote_rows_;
  std::vector<Fact> remote_;
};

}  // namespace tricycle::detail
