#include "solver/reduction/element.hpp"

#include <cstring>
#include <memory>

namespace tricycle::detail {
namespace {

// A message is the order, `spoilt`, the variables, and then the columns.
constexpr int kHeader = 2;
constexpr int kWordsPerVariable = sizeof(Variable) / sizeof(double);

}  // namespace

std::size_t ElementPost::send(const Element& element, std::span<const int> ranks) {
  const DensePiece piece = element.piece();
  const Index order = piece.order;
  const int words = local_size(kHeader + kWordsPerVariable * order +
                               (piece.symmetric ? order * (order + 1) / 2 : order * order));
  double* message = outgoing_.take(words);
  requests_.reserve(requests_.size() + ranks.size());
  message[0] = piece.order;
  message[1] = element.spoilt ? 1 : 0;
  if (order > 0) std::memcpy(message + kHeader, element.variables.data(), order * sizeof(Variable));
  double* next = message + kHeader + kWordsPerVariable * order;
  for (int j = 0; j < order; ++j) {
    next = std::copy(piece.column(j) + (piece.symmetric ? j : 0), piece.column(j) + order, next);
  }
  for (const int rank : ranks) {
    MPI_Isend(message, words, MPI_DOUBLE, rank, kElementTag, comm_.get(),
              &requests_.emplace_back());
  }
  return words * sizeof(double);
}

void ElementPost::send_failure(std::span<const int> ranks) {
  for (const int rank : ranks) {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Isend(nullptr, 0, MPI_DOUBLE, rank, kElementTag, comm_.get(), &request);
    MPI_Request_free(&request);
  }
}

bool ElementPost::receive(int rank, bool symmetric, Element& element) {
  MPI_Status status;
  MPI_Probe(rank, kElementTag, comm_.get(), &status);
  int words = 0;
  MPI_Get_count(&status, MPI_DOUBLE, &words);
  try {
    room_for(incoming_, words);
  } catch (...) {
    discard(rank);
    throw;
  }
  const double* message = incoming_.data();
  MPI_Recv(incoming_.data(), words, MPI_DOUBLE, rank, kElementTag, comm_.get(), MPI_STATUS_IGNORE);
  if (words == 0) return false;

  const int order = static_cast<int>(message[0]);
  element.spoilt = message[1] != 0;
  element.variables.resize(order);
  if (order > 0) std::memcpy(element.variables.data(), message + kHeader, order * sizeof(Variable));
  element.front.reset(order, symmetric);
  const double* next = message + kHeader + std::ptrdiff_t{kWordsPerVariable} * order;
  for (int j = 0; j < order; ++j) {
    const int top = symmetric ? j : 0;
    std::copy_n(next, order - top, element.front.column(j) + top);
    next += order - top;
  }
  return true;
}

void ElementPost::discard(int rank) {
  MPI_Status status;
  MPI_Probe(rank, kElementTag, comm_.get(), &status);
  int words = 0;
  MPI_Get_count(&status, MPI_DOUBLE, &words);
  // Without memory for the message, it is received cut short, which MPI reports as an error.
  const std::unique_ptr<double[]> space(new (std::nothrow) double[words]);
  MPI_Comm_set_errhandler(comm_.get(), MPI_ERRORS_RETURN);
  MPI_Recv(space.get(), space ? words : 0, MPI_DOUBLE, rank, kElementTag, comm_.get(),
           MPI_STATUS_IGNORE);
  MPI_Comm_set_errhandler(comm_.get(), MPI_ERRORS_ARE_FATAL);
}

void ElementPost::flush() {
  MPI_Waitall(count(requests_), requests_.data(), MPI_STATUSES_IGNORE);
  requests_.clear();
  outgoing_.reset();
}

}  // namespace tricycle::detail
