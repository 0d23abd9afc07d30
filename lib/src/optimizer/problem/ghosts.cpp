#include "problem/ghosts.hpp"

#include <utility>

namespace tricycle::detail {

Ghosts::Ghosts(const Communicator& comm, std::span<const Copy> copies) : connected_(true) {
  const bool funnels =
      comm.size() > Funnel::kFan &&
      comm.any(comm.rank() >= Funnel::kFan && std::ranges::count(copies, 0, &Copy::rank) > 0);
  std::vector<int> ranks;
  std::vector<int> funnelled;
  std::vector<Index> keys;
  for (const Copy& copy : copies) {
    if (funnels && copy.rank == 0) {
      funnelled.push_back(copy.item);
      keys.push_back(copy.original);
      continue;
    }
    items_.push_back(copy.item);
    ranks.push_back(copy.rank);
    originals_.push_back(copy.original);
  }
  route_ = Route(comm, ranks);
  originals_ = route_.forward(std::move(originals_));
  here_.resize(items_.size());
  there_.resize(originals_.size());
  items_.insert(items_.end(), funnelled.begin(), funnelled.end());
  if (funnels) funnel_ = Funnel(comm, std::move(keys));
}

void Ghosts::fill(std::span<double> values) const {
  if (!connected_) return;
  for (std::size_t i = 0; i < originals_.size(); ++i) there_[i] = values[originals_[i]];
  route_.backward<double>(there_, here_, buffer_);
  for (int i = 0; i < count(funnel_.keys()); ++i) funnel_.combined()[i] = values[funnel_.keys()[i]];
  funnel_.scatter();
  auto item = items_.begin();
  for (const double value : here_) values[*item++] = value;
  for (const double value : funnel_.given()) values[*item++] = value;
}

void Ghosts::fold(std::span<double> values, bool largest) const {
  if (!connected_) return;
  auto item = items_.begin();
  for (double& value : here_) value = std::exchange(values[*item++], 0);
  for (double& value : funnel_.given()) value = std::exchange(values[*item++], 0);
  route_.forward<double>(here_, there_, buffer_);
  funnel_.gather(largest);
  const auto add = [&](double& original, double ghost) {
    original = largest ? std::max(original, ghost) : original + ghost;
  };
  for (std::size_t i = 0; i < originals_.size(); ++i) add(values[originals_[i]], there_[i]);
  for (int i = 0; i < count(funnel_.keys()); ++i)
    add(values[funnel_.keys()[i]], funnel_.combined()[i]);
}

}  // namespace tricycle::detail
