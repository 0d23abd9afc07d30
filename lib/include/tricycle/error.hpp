#pragma once

#include <stdexcept>

namespace tricycle {

/// A failure of the library or of something under it (memory, MPI, PETSc, MUMPS). A collective
/// function throws the same error on every rank. Numerical failure is a status, not an exception.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Bad input or misuse. The message names the file, line, entry or option at fault.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A factorization was abandoned because SolverOptions::stop asked for it.
class Interrupted : public Error {
 public:
  using Error::Error;
};

}  // namespace tricycle
