// Tricycle on one rank, called as a user with dense blocks would call it.
#include <algorithm>
#include <stdexcept>
#include <vector>

#include "dense_blocks/contender.hpp"
#include "tricycle/solver.hpp"

namespace dense_blocks {
namespace {

tricycle::Blocks blocks_of(const Chain& chain) {
  const Shape& shape = chain.shape();
  tricycle::Blocks blocks(
      0, std::vector<int>(shape.stages, shape.order),
      shape.symmetric() ? tricycle::Symmetry::symmetric : tricycle::Symmetry::general);
  for (int i = 0; i < shape.stages; ++i) {
    const int last = shape.symmetric() ? i : std::min(i + 1, shape.stages - 1);
    for (int j = std::max(i - 1, 0); j <= last; ++j) {
      blocks.add_dense(i, j, shape.order, chain.block(i, j));
    }
  }
  return blocks;
}

class Tricycle final : public Contender {
 public:
  Tricycle(const Chain& chain, const tricycle::SolverOptions& options)
      : blocks_(blocks_of(chain)), matrix_(MPI_COMM_SELF, blocks_), solver_(matrix_, options) {
    solver_.factor();
  }

  void factor() override {
    matrix_.set_values(blocks_.values());
    solver_.factor();
  }

  void solve(std::span<const double> b, std::span<double> x, int columns) override {
    const tricycle::SolveResult result = solver_.solve(b, x, columns);
    if (!result.solved()) throw std::runtime_error("Tricycle did not solve: " + result.message);
  }

  [[nodiscard]] double flops() const override { return solver_.report().work.flops; }

 private:
  tricycle::Blocks blocks_;
  tricycle::BlockTridiagonalMatrix matrix_;
  tricycle::Solver solver_;
};

}  // namespace

std::unique_ptr<Contender> make_tricycle(const Chain& chain,
                                         const tricycle::SolverOptions& options) {
  return std::make_unique<Tricycle>(chain, options);
}

}  // namespace dense_blocks
