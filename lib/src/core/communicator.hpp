#pragma once

#include <mpi.h>

#include <exception>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/sizes.hpp"

namespace tricycle::detail {

/// Tags of point-to-point messages. Messages of one kind match by the order they are sent in.
enum Tag : int { kRouteTag = 1, kHaloTag, kElementTag, kForwardTag, kBackwardTag, kSetupTag };

/// The MPI datatype of a T. Anything but the arithmetic types below travels as bytes.
template <class T>
class Datatype {
 public:
  Datatype() {
    static_assert(std::is_trivially_copyable_v<T>);
    if constexpr (std::is_same_v<T, double>) {
      type_ = MPI_DOUBLE;
    } else if constexpr (std::is_same_v<T, int>) {
      type_ = MPI_INT;
    } else if constexpr (std::is_same_v<T, Index>) {
      type_ = MPI_INT64_T;
    } else {
      MPI_Type_contiguous(sizeof(T), MPI_BYTE, &type_);
      MPI_Type_commit(&type_);
      owned_ = true;
    }
  }
  ~Datatype() {
    if (owned_) MPI_Type_free(&type_);
  }
  Datatype(const Datatype&) = delete;
  Datatype& operator=(const Datatype&) = delete;
  [[nodiscard]] MPI_Datatype get() const { return type_; }

 private:
  MPI_Datatype type_ = MPI_DATATYPE_NULL;
  bool owned_ = false;
};

/// A private copy of a communicator, so that our messages never meet the caller's.
/// Everything but the accessors is collective.
class Communicator {
 public:
  explicit Communicator(MPI_Comm comm);
  /// The ranks of `parent` that give the same color, in their order there.
  Communicator(const Communicator& parent, int color);
  ~Communicator();
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;

  [[nodiscard]] MPI_Comm get() const { return comm_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  template <class T>
  void reduce(std::span<T> values, MPI_Op op) const {
    if (size_ == 1) return;
    checkpoint();
    MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), Datatype<T>().get(), op, comm_);
  }
  template <class T>
  [[nodiscard]] T sum(T value) const {
    return reduced(value, MPI_SUM);
  }
  template <class T>
  [[nodiscard]] T max(T value) const {
    return reduced(value, MPI_MAX);
  }
  template <class T>
  [[nodiscard]] T min(T value) const {
    return reduced(value, MPI_MIN);
  }
  [[nodiscard]] bool any(bool value) const { return max(value ? 1 : 0) != 0; }
  [[nodiscard]] bool all(bool value) const { return !any(!value); }

  /// One value from each rank, on all ranks.
  template <class T>
  [[nodiscard]] std::vector<T> all_gather(const T& value) const {
    std::vector<T> all(size_);
    checkpoint();
    const Datatype<T> type;
    MPI_Allgather(&value, 1, type.get(), all.data(), 1, type.get(), comm_);
    return all;
  }

  /// The ranks' lists joined in rank order, on all ranks.
  template <class T>
  [[nodiscard]] std::vector<T> join(const std::vector<T>& local) const {
    const std::vector<int> counts = all_gather(count(local));
    const std::vector<int> starts = offsets<int>(counts);
    std::vector<T> all(starts.back());
    checkpoint();
    const Datatype<T> type;
    MPI_Allgatherv(local.data(), count(local), type.get(), all.data(), counts.data(), starts.data(),
                   type.get(), comm_);
    return all;
  }

  /// Copies a vector or string from `root` to all ranks.
  template <class Container>
  void broadcast(Container& values, int root) const {
    int length = count(values);
    checkpoint();
    MPI_Bcast(&length, 1, MPI_INT, root, comm_);
    values.resize(length);
    checkpoint();
    MPI_Bcast(values.data(), length, Datatype<typename Container::value_type>().get(), root, comm_);
  }

  /// Sends a list to rank `to` and returns the one from rank `from`; either may be MPI_PROC_NULL.
  template <class T>
  [[nodiscard]] std::vector<T> pass(const std::vector<T>& values, int to, int from) const {
    const int sent = count(values);
    int received = 0;
    checkpoint();
    MPI_Sendrecv(&sent, 1, MPI_INT, to, kSetupTag, &received, 1, MPI_INT, from, kSetupTag, comm_,
                 MPI_STATUS_IGNORE);
    std::vector<T> result(received);
    checkpoint();
    const Datatype<T> type;
    MPI_Sendrecv(values.data(), sent, type.get(), to, kSetupTag, result.data(), received,
                 type.get(), from, kSetupTag, comm_, MPI_STATUS_IGNORE);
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
  T reduced(T value, MPI_Op op) const {
    reduce(std::span<T>(&value, 1), op);
    return value;
  }

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  mutable bool cautious_ = false;
  mutable int agreed_failures_ = 0;
};

}  // namespace tricycle::detail
