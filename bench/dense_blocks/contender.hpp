// The solvers that the benchmark compares, behind one interface.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "dense_blocks/chain.hpp"
#include "tricycle/options.hpp"

namespace dense_blocks {

/// A solver for one chain. It has factored the chain once by the end of its construction.
class Contender {
 public:
  virtual ~Contender() = default;

  /// Takes in the values of the blocks again, and factors them.
  virtual void factor() = 0;
  /// Solves A x = b for `columns` right-hand sides, stored one after another.
  virtual void solve(std::span<const double> b, std::span<double> x, int columns) = 0;
  /// Of the last factorization, as the solver reports them; 0 if it does not.
  [[nodiscard]] virtual double flops() const { return 0; }
};

std::unique_ptr<Contender> make_tricycle(const Chain& chain,
                                         const tricycle::SolverOptions& options);

/// A block Cholesky sweep for a positive definite chain, otherwise a block LU sweep.
std::unique_ptr<Contender> make_openblas_sweep(const Chain& chain);

/// The same sweeps, from the shared library that was compiled from peers/native/blasfeo_sweep.c.
std::unique_ptr<Contender> make_blasfeo_sweep(const Chain& chain, const std::string& library);

}  // namespace dense_blocks
