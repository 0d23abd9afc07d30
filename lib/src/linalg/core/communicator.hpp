#pragma once

#include <exception>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/sizes.hpp"
#include "core/transport.hpp"
#include "tricycle/stages.hpp"

namespace tricycle::detail {

/// Seconds on a steady clock.
double wall_seconds();

/// Part `part` when `stages` stages are shared out evenly in `parts` parts.
StageRange even_share(int stages, int part, int parts);

/// A group of ranks, or a lone process. Everything but the accessors and the point-to-point
/// messages is collective.
class Communicator {
 public:
  /// Without a transport, it is a lone process.
  explicit Communicator(std::unique_ptr<Transport> transport = nullptr);
  /// The ranks of `parent` that give the same color, in their order there.
  Communicator(const Communicator& parent, int color);
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;

  /// For another communicator of the same ranks, whose messages never meet those of this one.
  [[nodiscard]] std::unique_ptr<Transport> duplicate() const {
    return transport_ ? transport_->duplicate() : nullptr;
  }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  /// A lone process has none.
  [[nodiscard]] Transport& transport() const { return *transport_; }
  [[nodiscard]] const Backends* backends() const {
    return transport_ ? transport_->backends() : nullptr;
  }
  /// MPI's clock, if there is MPI.
  [[nodiscard]] double seconds() const {
    return transport_ ? transport_->seconds() : wall_seconds();
  }

  template <class T>
  void reduce(std::span<T> values, Op op) const {
    using Number = Transport::Number;
    static_assert(std::is_same_v<T, double> || std::is_same_v<T, int> || std::is_same_v<T, Index>);
    if (size_ == 1) return;
    checkpoint();
    transport_->reduce(values.data(), count(values),
                       std::is_same_v<T, double> ? Number::real
                       : std::is_same_v<T, int>  ? Number::integer
                                                 : Number::index,
                       op);
  }
  /// In one reduction, adds up the first `sums` values and takes the largest of each of the others.
  void sum_and_max(std::span<double> values, int sums) const {
    if (size_ == 1) return;
    checkpoint();
    transport_->sum_and_max(values, sums);
  }
  template <class T>
  [[nodiscard]] T sum(T value) const {
    return reduced(value, Op::sum);
  }
  template <class T>
  [[nodiscard]] T max(T value) const {
    return reduced(value, Op::max);
  }
  template <class T>
  [[nodiscard]] T min(T value) const {
    return reduced(value, Op::min);
  }
  [[nodiscard]] bool any(bool value) const { return max(value ? 1 : 0) != 0; }
  [[nodiscard]] bool all(bool value) const { return !any(!value); }

  /// One value from each rank, on all ranks.
  template <class T>
  [[nodiscard]] std::vector<T> all_gather(const T& value) const {
    std::vector<T> all(size_, value);
    checkpoint();
    if (size_ > 1) transport_->all_gather(Buffer::of(&value, 1), all.data(), nullptr, nullptr);
    return all;
  }

  /// The ranks' lists joined in rank order, on all ranks.
  template <class T>
  [[nodiscard]] std::vector<T> join(const std::vector<T>& local) const {
    if (size_ == 1) return local;
    const std::vector<int> counts = all_gather(count(local));
    const std::vector<int> starts = offsets<int>(counts);
    std::vector<T> all(starts.back());
    checkpoint();
    transport_->all_gather(Buffer::of(local.data(), count(local)), all.data(), counts.data(),
                           starts.data());
    return all;
  }

  /// Copies a vector or string from `root` to all ranks.
  template <class Container>
  void broadcast(Container& values, int root) const {
    int length = count(values);
    broadcast_in_place(std::span(&length, 1), root);
    values.resize(length);
    broadcast_in_place(std::span(values), root);
  }
  /// The same where all ranks know the length.
  template <class T>
  void broadcast_in_place(std::span<T> values, int root) const {
    if (size_ == 1) return;
    checkpoint();
    transport_->broadcast(Buffer::of(values.data(), count(values)), root);
  }

  /// Sends to rank `to` and receives from rank `from`; either may be kNoRank. Not collective.
  template <class T>
  void exchange(std::span<const T> sent, int to, std::span<T> received, int from, Tag tag) const {
    if (from != kNoRank)
      transport_->start_receive(Buffer::of(received.data(), count(received)), from, tag);
    if (to != kNoRank) transport_->start_send(Buffer::of(sent.data(), count(sent)), to, tag);
    wait();
  }
  /// Waits for the messages that this rank has started. Not collective.
  void wait() const {
    if (transport_) transport_->wait(0);
  }

  /// Sends a list to rank `to` and returns the one from rank `from`; either may be kNoRank.
  template <class T>
  [[nodiscard]] std::vector<T> pass(const std::vector<T>& values, int to, int from) const {
    const int sent = count(values);
    int received = 0;
    checkpoint();
    exchange<int>({&sent, 1}, to, {&received, 1}, from, kSetupTag);
    std::vector<T> result(received);
    checkpoint();
    exchange<T>(values, to, result, from, kSetupTag);
    return result;
  }

  /// Runs `work`, which must not communicate. If it throws on any rank, every rank throws the
  /// error of the lowest such rank.
  template <class Work>
  void together(Work&& work) const {
    std::exception_ptr failure;
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
    agree(failure);
  }

  /// Like `together`, for set-up work that does communicate. Each operation of this class, and each
  /// Route, first checks whether a rank has thrown, at the cost of one more reduction.
  template <class Work>
  void cautiously(Work&& work) const {
    const bool outer = std::exchange(cautious_, true);
    const int known = agreed_failures_;
    std::exception_ptr failure;
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
    cautious_ = outer;
    // The ranks that learnt of a failure at a checkpoint have had their agreement.
    if (failure && agreed_failures_ > known) std::rethrow_exception(failure);
    agree(failure);
  }
  void checkpoint() const {
    if (cautious_) agree(nullptr);
  }

  /// If `failure` is set on any rank, every rank throws that of the lowest such rank.
  void agree(const std::exception_ptr& failure) const;

 private:
  template <class T>
  T reduced(T value, Op op) const {
    reduce(std::span<T>(&value, 1), op);
    return value;
  }

  std::unique_ptr<Transport> transport_;
  int rank_ = 0;
  int size_ = 1;
  mutable bool cautious_ = false;
  mutable int agreed_failures_ = 0;
};

}  // namespace tricycle::detail
