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
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (sent[rank] > 0) outgoing_.push_back({rank, departed, sent[rank]});
      if (received[rank] > 0) incoming_.push_back({rank, arrivals_, received[rank]});
      departed += sent[rank];
      arrivals_ = local_size(Index{arrivals_} + received[rank]);
    }
    stays_ = sent[comm.rank()] == departures_ && arrivals_ == departures_;
    if (stays_) return;
    order_ = Buckets(comm.size(), departures_, [&](int i) { return destinations[i]; }).items;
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
  if (stays_) {
    std::copy_n(items, Index{width} * departures_, arrived);
    return;
  }
  for (Index i = 0; i < departures_; ++i) {
    for (int c = 0; c < width; ++c) buffer[i * width + c] = items[Index{width} * order_[i] + c];
  }
  exchange(buffer, outgoing_, arrived, incoming_, width * sizeof(double));
}

void Route::backward_rows(const double* answers, double* items, double* buffer, int width) const {
  if (stays_) {
    std::copy_n(answers, Index{width} * departures_, items);
    return;
  }
  exchange(answers, incoming_, buffer, outgoing_, width * sizeof(double));
  for (Index i = 0; i < departures_; ++i) {
    for (int c = 0; c < width; ++c) items[Index{width} * order_[i] + c] = buffer[i * width + c];
  }
}

void Route::exchange(const void* source, const std::vector<Leg>& sends, void* target,
                     const std::vector<Leg>& receives, std::size_t bytes) const {
  Transport& transport = comm_->transport();
  for (const Leg& leg : receives) {
    transport.start_receive(
        {static_cast<std::byte*>(target) + leg.start * bytes, leg.length, bytes}, leg.rank,
        kRouteTag);
  }
  for (const Leg& leg : sends) {
    auto* first = const_cast<std::byte*>(static_cast<const std::byte*>(source)) + leg.start * bytes;
    transport.start_send({first, leg.length, bytes}, leg.rank, kRouteTag);
  }
  transport.wait(0);
}

}  // namespace tricycle::detail
