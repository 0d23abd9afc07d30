#include "mpi/petsc.hpp"

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

std::size_t local_length(Vec vector) {
  if (vector == nullptr) throw InputError("the Vec is null");
  PetscInt size = 0;
  check(VecGetLocalSize(vector, &size));
  return size;
}

}  // namespace

void check(PetscErrorCode code) {
  if (code == 0) return;
  const char* text = nullptr;
  (void)PetscErrorMessage(code, &text, nullptr);
  throw Error(concat("PETSc error ", code, ": ", text == nullptr ? "unknown" : text));
}

VecReader::VecReader(Vec vector) : vector_(vector), size_(local_length(vector)) {
  check(VecGetArrayRead(vector, &data_));
}

VecReader::~VecReader() {
  (void)VecRestoreArrayRead(vector_, &data_);
}

VecWriter::VecWriter(Vec vector) : vector_(vector), size_(local_length(vector)) {
  check(VecGetArray(vector, &data_));
}

VecWriter::~VecWriter() {
  (void)VecRestoreArray(vector_, &data_);
}

}  // namespace tricycle::detail
