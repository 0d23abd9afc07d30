#include "ipm/ghosts.hpp"

#include <utility>

namespace tricycle::detail {

Ghosts::Ghosts(const Communicator& comm, std::span<const Copy> copies) {
  std::vector<int> ranks;
  for (const Copy& copy : copies) {
    items_.push_back(copy.item);
    ranks.push_back(copy.rank);
    originals_.push_back(copy.original);
  }
  route_ = Route(comm, ranks);
  originals_ = route_.forward(std::move(originals_));
  here_.resize(items_.size());
  there_.resize(originals_.size());
}

void Ghosts::fill(std::span<double> values) const {
  for (std::size_t i = 0; i < originals_.size(); ++i) there_[i] = values[originals_[i]];
  route_.backward<double>(there_, here_, buffer_);
  for (std::size_t i = 0; i < items_.size(); ++i) values[items_[i]] = here_[i];
}

void Ghosts::fold(std::span<double> values, bool largest) const {
  for (std::size_t i = 0; i < items_.size(); ++i) here_[i] = std::exchange(values[items_[i]], 0);
  route_.forward<double>(here_, there_, buffer_);
  for (std::size_t i = 0; i < originals_.size(); ++i) {
    double& original = values[originals_[i]];
    original = largest ? std::max(original, there_[i]) : original + there_[i];
  }
}

}  // namespace tricycle::detail
