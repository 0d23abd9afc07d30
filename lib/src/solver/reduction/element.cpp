#include "solver/reduction/element.hpp"

#include <cstring>
#include <memory>

namespace tricycle::detail {
namespace {

// A message is the order, `spoilt`, the variables, the probe, and then the columns.
constexpr int kHeader = 2;
constexpr int kWordsPerVariable = sizeof(Variable) / sizeof(double);

}  // namespace

std::size_t ElementPost::send(const Element& element, std::span<const int> ranks) {
  const DensePiece piece = element.piece();
  const Index order = piece.order;
  const int words = local_size(kHeader + (kWordsPerVariable + 1) * order +
                               (piece.symmetric ? order * (order + 1) / 2 : order * order));
  double* message = outgoing_.take(words);
  message[0] = piece.order;
  message[1] = element.spoilt ? 1 : 0;
  if (order > 0) std::memcpy(message + kHeader, element.variables.data(), order * sizeof(Variable));
  double* next = std::ranges::copy(element.probe, message + kHeader + kWordsPerVariable * order).out;
  for (int j = 0; j < order; ++j) {
    next = std::copy(piece.column(j) + (piece.symmetric ? j : 0), piece.column(j) + order, next);
  }
  for (const int rank : ranks) comm_.transport().start_send(Buffer::of(message, words), rank, kElementTag);
  return words * sizeof(double);
}

void ElementPost::send_failure(std::span<const int> ranks) {
  for (const int rank : ranks) comm_.transport().start_send(Buffer::of<double>(nullptr, 0), rank, kElementTag);
}

bool ElementPost::receive(int rank, bool symmetric, Element& element) {
  const int words = comm_.transport().incoming_doubles(rank, kElementTag);
  try {
    room_for(incoming_, words);
  } catch (...) {
    discard(rank);
    throw;
  }
  const double* message = incoming_.data();
  comm_.transport().receive(Buffer::of(message, words), rank, kElementTag);
  if (words == 0) return false;

  const int order = static_cast<int>(message[0]);
  element.spoilt = message[1] != 0;
  element.variables.resize(order);
  if (order > 0) std::memcpy(element.variables.data(), message + kHeader, order * sizeof(Variable));
  element.front.reset(order, symmetric);
  const double* next = message + kHeader + std::ptrdiff_t{kWordsPerVariable} * order;
  element.probe.assign(next, next + order);
  next += order;
  for (int j = 0; j < order; ++j) {
    const int top = symmetric ? j : 0;
    std::copy_n(next, order - top, element.front.column(j) + top);
    next += order - top;
  }
  return true;
}

void ElementPost::discard(int rank) {
  const int words = comm_.transport().incoming_doubles(rank, kElementTag);
  // Without memory for the message, it is received cut short.
  const std::unique_ptr<double[]> space(new (std::nothrow) double[words]);
  comm_.transport().receive(Buffer::of(space.get(), space ? words : 0), rank, kElementTag);
}

void ElementPost::flush() {
  comm_.wait();
  outgoing_.reset();
}

}  // namespace tricycle::detail
