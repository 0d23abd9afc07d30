// Seeded test systems. A stage depends only on the seed and its number, so each rank makes only its
// own blocks and the matrix is the same on any number of ranks.
#pragma once

#include <functional>
#include <string>

#include "tricycle/blocks.hpp"

namespace tricycle::detail {

struct Recipe {
  enum class Kind {
    /// Thesis 5.5: diagonal blocks X + X^T and couplings, all of the given density and order.
    random,
    /// Thesis 5.6: a random Hessian and Jacobian, with `states` identity couplings.
    dynamic,
    /// The KKT matrix of an optimal control problem by three-point collocation: every stage has the
    /// same pattern, and `density` is that of the dynamics.
    control,
    /// Diffusion on a 3D grid by seven points, with convection if it is not symmetric. A stage is a
    /// plane of side x side points.
    mesh,
    /// The KKT matrix of a control problem on a scenario tree. Its `stages` are the nodes, each of
    /// which has `branches` children, so it is no chain.
    tree
  };

  Kind kind = Kind::random;
  int stages = 20;
  int order = 500;
  int variables = 1000;
  int constraints = 900;
  int states = 10;
  int controls = 2;
  int side = 20;
  int branches = 3;
  double density = 0;  ///< 0 means 0.03 for `random`, 0.01 for `dynamic`, and else 0.3.
  int seed = 1;
  bool symmetric = true;  ///< Only `random` and `mesh` can be otherwise.

  /// Reads text such as "random,stages=100,order=500". Throws InputError.
  static Recipe parse(const std::string& text);
  [[nodiscard]] int stage_order() const;
};

/// Takes the arguments of Blocks::add.
using AddEntry = std::function<void(int, int, int, int, double)>;

/// Not collective. The entries of the given stages, with their couplings to the next or, in a tree,
/// to the parent.
void generate_entries(const Recipe& recipe, StageRange stages, const AddEntry& entry);

/// The same as triplets.
Triplets generate_triplets(const Recipe& recipe, StageRange stages);

/// The same as blocks, unless it is a tree.
inline Blocks generate(const Recipe& recipe, StageRange stages) {
  Blocks blocks(stages.first, std::vector<int>(stages.size(), recipe.stage_order()),
                recipe.symmetric ? Symmetry::symmetric : Symmetry::general);
  generate_entries(recipe, stages, std::bind_front(&Blocks::add, &blocks));
  return blocks;
}

}  // namespace tricycle::detail
