#include "tricycle/environment.hpp"

#include <dlfcn.h>

#include <cstdlib>

#include "mpi/petsc.hpp"

namespace tricycle {
namespace {

/// OpenBLAS starts a thread per core in every rank, and the ranks then fight for the cores.
void use_one_blas_thread() {
  if (std::getenv("OPENBLAS_NUM_THREADS") != nullptr) return;
  if (void* symbol = dlsym(RTLD_DEFAULT, "openblas_set_num_threads")) {
    reinterpret_cast<void (*)(int)>(symbol)(1);
  }
}

}  // namespace

Environment::Environment(int& argc, char**& argv) : started_(PetscInitializeCalled == PETSC_FALSE) {
  if (!started_) return;
  use_one_blas_thread();
  detail::check(PetscInitialize(&argc, &argv, nullptr, nullptr));
}

Environment::~Environment() {
  if (started_) (void)PetscFinalize();
}

}  // namespace tricycle
