#pragma once

namespace tricycle {

/// The release, as "X.Y.Z".
const char* version();

/// Starts MPI and PETSc for the life of the object, unless the caller already has. When it starts
/// them it also limits OpenBLAS to one thread per rank, unless OPENBLAS_NUM_THREADS is set.
/// A program that calls PetscInitialize itself does not need one.
class Environment {
 public:
  /// Collective on MPI_COMM_WORLD. PETSc reads its options from the arguments.
  Environment(int& argc, char**& argv);
  ~Environment();
  Environment(const Environment&) = delete;
  Environment& operator=(const Environment&) = delete;

 private:
  bool started_ = false;
};

}  // namespace tricycle
