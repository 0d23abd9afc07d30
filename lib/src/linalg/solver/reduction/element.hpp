#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/communicator.hpp"
#include "core/memory.hpp"
#include "kernels/front.hpp"

namespace tricycle::detail {

/// An unknown of the reduced chain.
struct Variable {
  static constexpr int kInBorder = -1;
  /// A delayed row: a candidate in every step that it reaches.
  static constexpr int kLoose = -2;

  Index row;  ///< The caller's number, or -1 where only a ghost of it has been seen.
  int block;
  int key;  ///< The same in both elements that share it, and unique within the block.
};

/// The dense result of a step: the trailing rows of its front.
struct Element {
  Front front;
  std::vector<Variable> variables;
  /// The right-hand side that a probe (kernels/probe.hpp) leaves on the variables.
  std::vector<double> probe;
  /// With slack: a block that it covers was singular, so its values say little about later blocks.
  bool spoilt = false;

  [[nodiscard]] DensePiece piece() const {
    return front.trailing(front.order() - count(variables));
  }
};

/// Elements in transit. A rank that has failed goes on sending and receiving, with empty messages,
/// so that no other rank waits for it.
class ElementPost {
 public:
  explicit ElementPost(const Communicator& comm) : comm_(comm) {}

  /// Returns at once, with the bytes of one message. A symmetric element travels as a triangle.
  std::size_t send(const Element& element, std::span<const int> ranks);
  void send_failure(std::span<const int> ranks);
  /// Returns false if the sender has failed.
  bool receive(int rank, bool symmetric, Element& element);
  void discard(int rank);
  /// Waits until everything sent has left.
  void flush();

 private:
  /// Just under the 4 KiB that MPI libraries send without waiting for the receiver.
  static constexpr int kFirstWords = 500;

  /// Returns the length of the whole element.
  int receive_first(int rank);
  void discard_rest(int rank, int words);

  const Communicator& comm_;
  std::array<double, kFirstWords> first_{};
  Arena<double> outgoing_;
  RawVector<double> incoming_;
};

}  // namespace tricycle::detail
