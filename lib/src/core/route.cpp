#include "core/route.hpp"

#include <cstddef>

namespace tricycle::detail {

Route::Route(const Communicator& comm, std::span<const int> destinations)
    : comm_(&comm), departures_(count(destinations)) {
  std::vector<int> sent(comm.size(), 0);
  for (const int rank : destinations) ++sent[rank];
  std::vector<int> received(comm.size());
  comm.checkpoint();
  MPI_Alltoall(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, comm.get());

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
    requests_.resize(outgoing_.size() + incoming_.size());
  });
}

int Route::origin(int arrival) const {
  return std::prev(std::ranges::upper_bound(incoming_, arrival, {}, &Leg::start))->rank;
}

void Route::exchange(const void* source, const std::vector<Leg>& sends, void* target,
                     const std::vector<Leg>& receives, MPI_Datatype type, std::size_t bytes) const {
  MPI_Request* request = requests_.data();
  for (const Leg& leg : receives) {
    MPI_Irecv(static_cast<std::byte*>(target) + leg.start * bytes, leg.length, type, leg.rank,
              kRouteTag, comm_->get(), request++);
  }
  for (const Leg& leg : sends) {
    MPI_Isend(static_cast<const std::byte*>(source) + leg.start * bytes, leg.length, type, leg.rank,
              kRouteTag, comm_->get(), request++);
  }
  MPI_Waitall(count(requests_), requests_.data(), MPI_STATUSES_IGNORE);
}

}  // namespace tricycle::detail
