#include "kernels/sparse_shares.hpp"

namespace tricycle::detail {

EntryDealer::EntryDealer(int rows, int entries, const ThreadPool& threads,
                         const std::function<void(const Visit&)>& for_each)
    : shares_(threads.pieces(Index{rows} + entries, kLeastInPass)),
      first_rows_{0, rows},
      starts_{0, entries},
      dealt_(static_cast<std::size_t>(shares_) * shares_, 0) {
  if (shares_ == 1) return;
  // A row is read and written by several passes, and costs about as much as this many entries.
  constexpr int kRowWeight = 3;
  std::vector<int> weights(rows, kRowWeight);
  for_each([&](Position position) { ++weights[position.row]; });
  const std::vector<Index> before = offsets<Index>(weights);
  first_rows_.assign(shares_ + 1, rows);
  for (int share = 0; share < shares_; ++share)
    first_rows_[share] = place_in(before, before.back() * share / shares_);
  std::vector<int> sizes = dealt_;
  for_each([&](Position position) { ++sizes[group_of(position)]; });
  starts_ = offsets<int>(sizes);
}

std::vector<SparseShare> EntryDealer::shares() const {
  std::vector<SparseShare> shares;
  for (int share = 0; share < shares_; ++share) {
    const int own = group_of(share, share);
    shares.push_back({{first_rows_[share], first_rows_[share + 1]},
                      {starts_[own], starts_[own + 1]},
                      {starts_[own + 1], starts_[own + shares_]},
                      {}});
    for (int other = 0; other < shares_; ++other) {
      const int group = group_of(other, share);
      if (other != share && starts_[group] < starts_[group + 1])
        shares.back().incoming.push_back({starts_[group], starts_[group + 1]});
    }
  }
  return shares;
}

}  // namespace tricycle::detail
