#pragma once

#include <vector>

#include "matrix/mentioned_rows.hpp"

namespace tricycle::detail {

/// One fact about each row that this rank's triplets mention, fetched from the rank that holds it.
template <class Fact>
class RowDirectory {
 public:
  /// Collective. Rank r knows the rows from starts[r] on, and gives their facts as `own`.
  RowDirectory(const Communicator& comm, const std::vector<Index>& starts, std::vector<Fact> own,
               const Triplets& triplets)
      : rows_(comm, starts, triplets), facts_(std::move(own)) {
    rows_.fill(facts_);
  }

  const Fact& operator[](Index row) const { return facts_[rows_.place_of(row)]; }

 private:
  MentionedRows rows_;
  std::vector<Fact> facts_;
};

}  // namespace tricycle::detail
