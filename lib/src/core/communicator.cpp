#include "core/communicator.hpp"

#include <new>

#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

constexpr char kInput = 'i';
constexpr char kOther = 'e';

/// The kind of an exception as one letter, then its message.
std::string encode(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    return kInput + std::string(error.what());
  } catch (const std::bad_alloc&) {
    return kOther + std::string("out of memory");
  } catch (const std::exception& error) {
    return kOther + std::string(error.what());
  } catch (...) {
    return kOther + std::string("unknown exception");
  }
}

}  // namespace

Communicator::Communicator(MPI_Comm comm) {
  int started = 0;
  MPI_Initialized(&started);
  if (started == 0) {
    throw InputError("MPI is not running: make a tricycle::Environment or call PetscInitialize");
  }
  if (comm == MPI_COMM_NULL) throw InputError("the communicator is MPI_COMM_NULL");
  MPI_Comm_dup(comm, &comm_);
  // No MPI return code is checked, so a failed call must not return.
  MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(comm_, &rank_);
  MPI_Comm_size(comm_, &size_);
}

Communicator::Communicator(const Communicator& parent, int color) {
  MPI_Comm_split(parent.comm_, color, parent.rank_, &comm_);
  MPI_Comm_rank(comm_, &rank_);
  MPI_Comm_size(comm_, &size_);
}

Communicator::~Communicator() {
  int finished = 0;
  MPI_Finalized(&finished);
  if (finished == 0) MPI_Comm_free(&comm_);
}

void Communicator::agree(const std::exception_ptr& failure) const {
  int first = failure ? rank_ : size_;
  if (size_ > 1) MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm_);
  if (first == size_) return;
  std::string text = first == rank_ ? encode(failure) : std::string();
  int length = count(text);
  MPI_Bcast(&length, 1, MPI_INT, first, comm_);
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, first, comm_);
  ++agreed_failures_;
  if (text[0] == kInput) throw InputError(text.substr(1));
  throw Error(text.substr(1));
}

}  // namespace tricycle::detail
