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
    control
  };

  Kind kind = Kind::random;
  int stages = 20;
  int order = 500;
  int variables = 1000;
  int constraints = 900;
  int states = 10;
  int controls = 2;
  double density = 0;  ///< 0 means 0.03, 0.01 and 0.3 for the three kinds.
  int seed = 1;
  bool symmetric = true;  ///< Only `random` can be otherwise.

  /// Reads text such as "random,stages=100,order=500". Throws InputError.
  static Recipe parse(const std::string& text);
  [[nodiscard]] int stage_order() const;
};

/// Takes the arguments of Blocks::add.
using AddEntry = std::function<void(int, int, int, int, double)>;

/// Not collective. The entries of the given stages, with their couplings to the next.
void generate_entries(const Recipe& recipe, StageRange stages, const AddEntry& entry);

/// The same as blocks.
inline Blocks generate(const Recipe& recipe, StageRange stages) {
  Blocks blocks(stages.first, std::vector<int>(stages.size(), recipe.stage_order()),
                recipe.symmetric ? Symmetry::symmetric : Symmetry::general);
  generate_entries(recipe, stages, std::bind_front(&Blocks::add, &blocks));
  return blocks;
}

}  // namespace tricycle::detail
