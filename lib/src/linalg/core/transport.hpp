// The one seam between the algorithms and MPI. Everything above it talks through a Communicator,
// which forwards to a Transport, or, in a lone process, has none and needs none.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace tricycle::detail {

class Backends;

/// Stands for a neighbour that does not exist. Nothing is sent to it or received from it.
inline constexpr int kNoRank = -1;

/// Tags of point-to-point messages. Messages of one kind match by the order they are sent in.
enum Tag : int { kRouteTag = 1, kHaloTag, kElementTag, kForwardTag, kBackwardTag, kSetupTag };

enum class Op { sum, max, min, bits_and };

/// Memory that holds `count` items of `size` bytes each.
struct Buffer {
  void* data;
  int count;
  std::size_t size;

  template <class T>
  static Buffer of(const T* items, int count) {
    return {const_cast<T*>(items), count, sizeof(T)};
  }
};

/// A private group of ranks. No call returns an error: a failure of the network ends the job.
class Transport {
 public:
  enum class Number { real, integer, index };

  virtual ~Transport() = default;
  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// The outside solvers that work on these ranks, or null.
  [[nodiscard]] virtual const Backends* backends() const = 0;
  [[nodiscard]] virtual double seconds() const = 0;

  // Collective.
  [[nodiscard]] virtual std::unique_ptr<Transport> duplicate() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Transport> split(int color) const = 0;
  virtual void reduce(void* values, int count, Number number, Op op) = 0;
  /// Adds up the first `sums` values, and takes the largest of each of the others.
  virtual void sum_and_max(std::span<double> values, int sums) = 0;
  virtual void broadcast(Buffer items, int root) = 0;
  /// With no counts, every rank gives as many items as this one.
  virtual void all_gather(Buffer own, void* all, const int* counts, const int* starts) = 0;
  virtual void all_to_all(const int* sent, int* received) = 0;

  /// These two return at once. The memory must stay as it is until `wait`.
  virtual void start_send(Buffer items, int to, Tag tag) = 0;
  virtual void start_receive(Buffer items, int from, Tag tag) = 0;
  /// Waits for all the messages that were started but the latest `spared`.
  virtual void wait(int spared) = 0;
  /// Moves the started messages along, which some networks do only during calls of MPI.
  virtual void progress() = 0;
  /// Returns only when the other rank has begun to receive.
  virtual void hand_over(Buffer items, int to, Tag tag) = 0;
  /// An empty buffer discards a message of any length.
  virtual void receive(Buffer items, int from, Tag tag) = 0;
};

}  // namespace tricycle::detail
