#include "core/funnel.hpp"

#include <cmath>

namespace tricycle::detail {

Funnel::Funnel(const Communicator& comm, std::vector<Index> keys) : keys_(std::move(keys)) {
  comm.cautiously([&] {
    given_.resize(keys_.size());
    for (Index group = kFan; levels_.empty() || group / kFan < comm.size(); group *= kFan) {
      const auto leader = static_cast<int>(comm.rank() - comm.rank() % group);
      Level& level = levels_.emplace_back();
      level.route = Route(comm, std::vector<int>(keys_.size(), leader));
      const std::vector<Index> arrived = level.route.forward(keys_);
      buffer_.reserve(keys_.size());
      keys_ = arrived;
      sort_unique(keys_);
      for (const Index key : arrived) level.places.push_back(place_in(keys_, key));
      level.arrived.resize(arrived.size());
      level.merged.resize(keys_.size());
    }
  });
}

void Funnel::gather(bool largest) const {
  for (int k = 0; k < count(levels_); ++k) {
    Level& level = levels_[k];
    level.route.forward<double>(before(k), level.arrived, buffer_);
    std::ranges::fill(level.merged, largest ? -HUGE_VAL : 0);
    for (int i = 0; i < count(level.places); ++i) {
      double& merged = level.merged[level.places[i]];
      merged = largest ? std::max(merged, level.arrived[i]) : merged + level.arrived[i];
    }
  }
}

void Funnel::scatter() const {
  for (int k = count(levels_) - 1; k >= 0; --k) {
    Level& level = levels_[k];
    for (int i = 0; i < count(level.places); ++i) level.arrived[i] = level.merged[level.places[i]];
    level.route.backward<double>(level.arrived, before(k), buffer_);
  }
}

}  // namespace tricycle::detail
