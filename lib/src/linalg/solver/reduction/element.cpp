#include "solver/reduction/element.hpp"

#include <cstring>
#include <memory>

namespace tricycle::detail {
namespace {

// An element travels as its length in words, its order, `spoilt`, the variables, the probe, and
// then the columns. The first message holds at most kFirstWords words, so the receiver can wait for
// it without asking its length, and MPI sends it at once. A second one holds any others.
constexpr int kHeader = 3;
/// The whole message of a rank that has failed.
constexpr double kNoWords = 0;
constexpr int kWordsPerVariable = sizeof(Variable) / sizeof(double);

}  // namespace

std::size_t ElementPost::send(const Element& element, std::span<const int> ranks) {
  const DensePiece piece = element.piece();
  const Index order = piece.order;
  const int words = local_size(kHeader + (kWordsPerVariable + 1) * order +
                               (piece.symmetric ? order * (order + 1) / 2 : order * order));
  double* message = outgoing_.take(words);
  message[0] = words;
  message[1] = piece.order;
  message[2] = element.spoilt ? 1 : 0;
  if (order > 0) std::memcpy(message + kHeader, element.variables.data(), order * sizeof(Variable));
  double* next =
      std::ranges::copy(element.probe, message + kHeader + kWordsPerVariable * order).out;
  for (int j = 0; j < order; ++j) {
    next = std::copy(piece.column(j) + (piece.symmetric ? j : 0), piece.column(j) + order, next);
  }
  const int first = std::min(words, kFirstWords);
  Transport& transport = comm_.transport();
  for (const int rank : ranks) {
    transport.start_send(Buffer::of(message, first), rank, kElementTag);
    if (words > first)
      transport.start_send(Buffer::of(message + first, words - first), rank, kElementTag);
  }
  return words * sizeof(double);
}

void ElementPost::send_failure(std::span<const int> ranks) {
  for (const int rank : ranks)
    comm_.transport().start_send(Buffer::of(&kNoWords, 1), rank, kElementTag);
}

int ElementPost::receive_first(int rank) {
  comm_.transport().receive(Buffer::of(first_.data(), kFirstWords), rank, kElementTag);
  return static_cast<int>(first_[0]);
}

bool ElementPost::receive(int rank, bool symmetric, Element& element) {
  const int words = receive_first(rank);
  if (words == 0) return false;
  const double* message = first_.data();
  if (words > kFirstWords) {
    try {
      room_for(incoming_, words);
    } catch (...) {
      discard_rest(rank, words);
      throw;
    }
    message = incoming_.data();
    std::ranges::copy(first_, incoming_.begin());
    comm_.transport().receive(Buffer::of(message + kFirstWords, words - kFirstWords), rank,
                              kElementTag);
  }

  const int order = static_cast<int>(message[1]);
  element.spoilt = message[2] != 0;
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
  discard_rest(rank, receive_first(rank));
}

void ElementPost::discard_rest(int rank, int words) {
  const int rest = words - kFirstWords;
  if (rest <= 0) return;
  // Without memory for the message, it is received cut short.
  const std::unique_ptr<double[]> space(new (std::nothrow) double[rest]);
  comm_.transport().receive(Buffer::of(space.get(), space ? rest : 0), rank, kElementTag);
}

void ElementPost::flush() {
  comm_.wait();
  outgoing_.reset();
}

}  // namespace tricycle::detail
