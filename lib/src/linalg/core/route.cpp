#include "core/route.hpp"

#include <cstddef>

namespace tricycle::detail {

Route::Route(const Communicator& comm, std::span<const int> destinations)
    : comm_(&comm), departures_(count(destinations)) {
  if (comm.size() == 1) {
    arrivals_ = departures_;
    incoming_.push_back({0, 0, arrivals_});
    return;
  }
  std::vector<int> sent(comm.size(), 0);
  for (const int rank : destinations) ++sent[rank];
  std::vector<int> received(comm.size());
  comm.checkpoint();
  comm.transport().all_to_all(sent.data(), received.data());

  comm.together([&] {
    int departed = 0;
    std::vector<int> next(comm.size());
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (rank == comm.rank()) {
        first_staying_ = arrivals_;
      } else if (sent[rank] > 0) {
        outgoing_.push_back({rank, departed, sent[rank]});
      }
      if (received[rank] > 0) incoming_.push_back({rank, arrivals_, received[rank]});
      next[rank] = departed;
      departed += rank == comm.rank() ? 0 : sent[rank];
      arrivals_ = local_size(Index{arrivals_} + received[rank]);
    }
    stays_ = departed == 0 && arrivals_ == departures_;
    if (stays_) return;
    leaving_.resize(departed);
    staying_.reserve(departures_ - departed);
    for (int i = 0; i < departures_; ++i) {
      if (destinations[i] == comm.rank()) {
        staying_.push_back(i);
      } else {
        leaving_[next[destinations[i]]++] = i;
      }
    }
  });
}

Route Route::to_first_rank(const Communicator& comm, Index items) {
  std::vector<int> destinations;
  comm.together([&] { destinations.resize(local_size(items), 0); });
  return {comm, destinations};
}

int Route::origin(int arrival) const {
  return std::prev(std::ranges::upper_bound(incoming_, arrival, {}, &Leg::start))->rank;
}

void Route::forward_rows(const double* items, double* arrived, double* buffer, int width) const {
  send_forward(items, arrived, buffer, width);
}

void Route::backward_rows(const double* answers, double* items, double* buffer, int width) const {
  send_back(answers, items, buffer, width);
}

void Route::start_exchange(const void* source, const std::vector<Leg>& sends, void* target,
                           const std::vector<Leg>& receives, std::size_t bytes) const {
  Transport& transport = comm_->transport();
  for (const Leg& leg : receives) {
    if (leg.rank == comm_->rank()) continue;
    transport.start_receive(
        {static_cast<std::byte*>(target) + leg.start * bytes, leg.length, bytes}, leg.rank,
        kRouteTag);
  }
  for (const Leg& leg : sends) {
    if (leg.rank == comm_->rank()) continue;
    auto* first = const_cast<std::byte*>(static_cast<const std::byte*>(source)) + leg.start * bytes;
    transport.start_send({first, leg.length, bytes}, leg.rank, kRouteTag);
  }
}

}  // namespace tricycle::detail
