// The inverse on the reduced chain. The steps of a tree schedule run in reverse: each completes the
// inverse on its front (kernels/front_inverse.hpp), and hands the parts on its two inputs to the
// steps or stages that made them. So each message of the factorization gets one reply.
#pragma once

#include <vector>

#include "kernels/front_inverse.hpp"
#include "solver/kept_inverse.hpp"
#include "solver/reduction/chain_factors.hpp"

namespace tricycle::detail {

/// Holds the working storage from one call to the next.
class ChainInverter {
 public:
  /// Collective. Adds a block for each of this rank's stages, and one for the couplings in each
  /// cut.
  void run(const Communicator& comm, const Schedule& schedule, const ChainFactors& factors,
           bool symmetric, KeptInverse& kept);

 private:
  void make_room(const ChainFactors& factors, bool symmetric);
  void invert_step(const Step& step, const ChainFactors::Node& node, const double* tail,
                   bool symmetric, KeptInverse& kept);

  /// For each step, the inverse on the element that it leaves.
  std::vector<double*> tails_;
  Arena<double> store_;
  RawVector<double> front_;
  std::vector<int> counting_, equations_, column_of_, columns_;
  FrontInverter inverter_;
};

}  // namespace tricycle::detail
