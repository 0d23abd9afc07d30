// RAII and error checks for PETSc.
#pragma once

#include <petscvec.h>

#include <span>

namespace tricycle::detail {

/// Throws Error if a PETSc call failed.
void check(PetscErrorCode code);

/// Owns a PETSc object.
template <class Object, PetscErrorCode (*destroy)(Object*)>
class Owned {
 public:
  Owned() = default;
  explicit Owned(Object object) : object_(object) {}
  ~Owned() {
    if (PetscFinalizeCalled == PETSC_FALSE) (void)destroy(&object_);
  }
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  [[nodiscard]] Object get() const { return object_; }
  /// For the function that creates the object.
  Object* out() { return &object_; }

 private:
  Object object_ = nullptr;
};

using OwnedVec = Owned<Vec, VecDestroy>;

/// The local values of a Vec, for reading.
class VecReader {
 public:
  explicit VecReader(Vec vector);
  ~VecReader();
  VecReader(const VecReader&) = delete;
  VecReader& operator=(const VecReader&) = delete;
  [[nodiscard]] std::span<const double> values() const { return {data_, size_}; }

 private:
  Vec vector_;
  const double* data_ = nullptr;
  std::size_t size_;
};

/// The local values of a Vec, for reading and writing.
class VecWriter {
 public:
  explicit VecWriter(Vec vector);
  ~VecWriter();
  VecWriter(const VecWriter&) = delete;
  VecWriter& operator=(const VecWriter&) = delete;
  [[nodiscard]] std::span<double> values() const { return {data_, size_}; }

 private:
  Vec vector_;
  double* data_ = nullptr;
  std::size_t size_;
};

/// Calls apply(input, output) on the local values of two vectors, which may be the same one.
template <class Apply>
auto with_values(Vec input, Vec output, Apply apply) {
  const VecWriter writer(output);
  if (input == output) return apply(std::span<const double>(writer.values()), writer.values());
  const VecReader reader(input);
  return apply(reader.values(), writer.values());
}

}  // namespace tricycle::detail
