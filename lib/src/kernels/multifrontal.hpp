// The pivoting kernel: multifrontal condensation of any one stage, with threshold pivoting.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "kernels/assembly_tree.hpp"
#include "kernels/elimination.hpp"
#include "kernels/remainder.hpp"

namespace tricycle::detail {

struct InteriorFront {
  FrontFactors factors;
  const int* variables;  ///< In pivot order.
};

/// Holds the factors of every stage it has condensed since `reset`.
class Multifrontal {
 public:
  struct Result {
    std::span<const InteriorFront> factors;
    /// Valid until the next call. The pattern's interface entries are not in it.
    Remainder remainder;
    std::span<const int> nulls;
    PivotTally tally;
  };

  void reset();
  Result condense(const StagePattern& pattern, const AssemblyTree& tree,
                  Strided<const double> values, const PivotRule& rule);

  /// Eliminates the interior from a stage's right-hand side.
  void forward(std::span<const InteriorFront> fronts, Strided<double> x);
  /// Given the rest of a stage's solution, finds the interior.
  void backward(std::span<const InteriorFront> fronts, Strided<double> x);

 private:
  /// What a front passes up. Its values are on the stack, except for those of the latest front.
  struct Contribution {
    const int* variables;
    int order;
    int delayed;
    std::size_t offset;
  };

  void stack_latest();
  [[nodiscard]] DensePiece piece_of(int contribution) const;
  int list_variables(const AssemblyTree::Node& node);
  void assemble(const AssemblyTree& tree, const AssemblyTree::Node& node,
                Strided<const double> values);
  double* gather(const InteriorFront& front, Strided<double> x);

  FactorStore store_;
  Arena<InteriorFront> kept_;
  Elimination elimination_;
  std::array<Front, 2> fronts_;
  int latest_ = 0;
  bool symmetric_ = true;
  std::vector<Contribution> waiting_;
  RawVector<double> stack_;
  RawVector<double> scratch_;
  RawVector<double> vector_;
  RawVector<int> places_;
  RawVector<int> child_places_;
  std::vector<int> variables_;
  std::vector<int> nulls_;
  std::vector<int> delayed_;
  std::vector<Remainder::Block> blocks_;
};

}  // namespace tricycle::detail
