#pragma once

#include <algorithm>
#include <span>
#include <type_traits>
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
  /// Those that go to other ranks.
  [[nodiscard]] int remote_departures() const { return count(leaving_); }
  [[nodiscard]] int arrivals() const { return arrivals_; }
  /// Whether this rank neither sends nor receives, so that the items already are the arrivals.
  [[nodiscard]] bool stays() const { return stays_; }
  /// The rank that an arrival came from.
  [[nodiscard]] int origin(int arrival) const;

  /// Collective. `buffer` is working space, kept by the caller to avoid allocation.
  template <class T>
  void forward(std::span<const T> items, std::span<T> arrived, std::vector<T>& buffer) const {
    if (!stays_) buffer.resize(remote_departures());
    send_forward(items.data(), arrived.data(), buffer.data(), One());
  }

  /// Collective. Returns one answer per arrival to the item's place of origin.
  template <class T>
  void backward(std::span<const T> answers, std::span<T> items, std::vector<T>& buffer) const {
    if (!stays_) buffer.resize(remote_departures());
    send_back(answers.data(), items.data(), buffer.data(), One());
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

  using One = std::integral_constant<int, 1>;

  /// The items that stay on this rank are copied while the others are on their way.
  template <class T, class Width>
  void send_forward(const T* items, T* arrived, T* buffer, Width width) const {
    if (stays_) {
      std::copy_n(items, Index{width} * departures_, arrived);
      return;
    }
    const auto gather = [&](const std::vector<int>& list, T* to) {
      for (const Index item : list) {
        for (int c = 0; c < width; ++c) *to++ = items[item * width + c];
      }
    };
    gather(leaving_, buffer);
    start_exchange(buffer, outgoing_, arrived, incoming_, width * sizeof(T));
    gather(staying_, arrived + Index{width} * first_staying_);
    comm_->transport().wait(0);
  }
  template <class T, class Width>
  void send_back(const T* answers, T* items, T* buffer, Width width) const {
    if (stays_) {
      std::copy_n(answers, Index{width} * departures_, items);
      return;
    }
    const auto scatter = [&](const T* from, const std::vector<int>& list) {
      for (const Index item : list) {
        for (int c = 0; c < width; ++c) items[item * width + c] = *from++;
      }
    };
    start_exchange(answers, incoming_, buffer, outgoing_, width * sizeof(T));
    scatter(answers + Index{width} * first_staying_, staying_);
    comm_->transport().wait(0);
    scatter(buffer, leaving_);
  }

  template <class T>
  void reserve(std::vector<T>& result, int size, std::vector<T>& buffer) const {
    comm_->together([&] {
      if (stays_) return;
      result.resize(size);
      buffer.resize(remote_departures());
    });
  }
  void start_exchange(const void* source, const std::vector<Leg>& sends, void* target,
                      const std::vector<Leg>& receives, std::size_t bytes) const;

  const Communicator* comm_ = nullptr;
  int departures_ = 0;
  int arrivals_ = 0;
  bool stays_ = true;
  /// The items for other ranks, rank by rank; those for this one; and where these begin among the
  /// arrivals.
  std::vector<int> leaving_, staying_;
  int first_staying_ = 0;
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
