#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/communicator.hpp"

namespace tricycle::detail {

/// A fixed plan for moving a list of items to other ranks, and answers back. Items arrive ordered
/// by the rank they came from, then by their place there. Only ranks that exchange something talk.
class Route {
 public:
  Route() = default;
  /// Collective. Item i goes to rank destinations[i].
  Route(const Communicator& comm, std::span<const int> destinations);
  /// Collective. All of this rank's items go to rank 0.
  static Route to_first_rank(const Communicator& comm, Index items);

  [[nodiscard]] int departures() const { return departures_; }
  [[nodiscard]] int arrivals() const { return arrivals_; }
  /// Whether this rank neither sends nor receives, so that the items already are the arrivals.
  [[nodiscard]] bool stays() const { return stays_; }
  /// The rank that an arrival came from.
  [[nodiscard]] int origin(int arrival) const;

  /// Collective. `buffer` is working space, kept by the caller to avoid allocation.
  template <class T>
  void forward(std::span<const T> items, std::span<T> arrived, std::vector<T>& buffer) const {
    if (stays_) {
      std::ranges::copy(items, arrived.begin());
      return;
    }
    buffer.resize(departures_);
    for (int i = 0; i < departures_; ++i) buffer[i] = items[order_[i]];
    exchange(buffer.data(), outgoing_, arrived.data(), incoming_, sizeof(T));
  }

  /// Collective. Returns one answer per arrival to the item's place of origin.
  template <class T>
  void backward(std::span<const T> answers, std::span<T> items, std::vector<T>& buffer) const {
    if (stays_) {
      std::ranges::copy(answers, items.begin());
      return;
    }
    buffer.resize(departures_);
    exchange(answers.data(), incoming_, buffer.data(), outgoing_, sizeof(T));
    for (int i = 0; i < departures_; ++i) items[order_[i]] = buffer[i];
  }

  /// Collective. The same two for items of `width` numbers. `buffer` has room for the departures.
  void forward_rows(const double* items, double* arrived, double* buffer, int width) const;
  void backward_rows(const double* answers, double* items, double* buffer, int width) const;

  /// Collective. The first two with fresh storage, for set-up.
  template <class T>
  [[nodiscard]] std::vector<T> forward(std::vector<T> items) const {
    std::vector<T> arrived;
    std::vector<T> buffer;
    reserve(arrived, arrivals_, buffer);
    if (stays_) return items;
    forward<T>(items, arrived, buffer);
    return arrived;
  }
  template <class T>
  [[nodiscard]] std::vector<T> backward(std::vector<T> answers) const {
    std::vector<T> items;
    std::vector<T> buffer;
    reserve(items, departures_, buffer);
    if (stays_) return answers;
    backward<T>(answers, items, buffer);
    return items;
  }

 private:
  struct Leg {
    int rank, start, length;
  };

  template <class T>
  void reserve(std::vector<T>& result, int size, std::vector<T>& buffer) const {
    comm_->together([&] {
      if (stays_) return;
      result.resize(size);
      buffer.resize(departures_);
    });
  }
  void exchange(const void* source, const std::vector<Leg>& sends, void* target,
                const std::vector<Leg>& receives, std::size_t bytes) const;

  const Communicator* comm_ = nullptr;
  int departures_ = 0;
  int arrivals_ = 0;
  bool stays_ = true;
  std::vector<int> order_;
  std::vector<Leg> outgoing_;
  std::vector<Leg> incoming_;
};

/// Collective. The ranks' lists joined in rank order on rank 0, and nothing on the others.
template <class T>
std::vector<T> gather_on_first_rank(const Communicator& comm, std::vector<T> items) {
  if (comm.size() == 1) return items;
  const Route route = Route::to_first_rank(comm, std::ssize(items));
  return route.forward(std::move(items));
}

}  // namespace tricycle::detail
