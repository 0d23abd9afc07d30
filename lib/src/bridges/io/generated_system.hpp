#pragma once

#include <optional>

#include "io/generators.hpp"
#include "tricycle/matrix.hpp"

namespace tricycle::detail {

/// One rank's share of a recipe's matrix, as a program would hand it to the library.
class GeneratedShare {
 public:
  /// Not collective.
  GeneratedShare(const Recipe& recipe, StageRange stages) {
    if (recipe.kind == Recipe::Kind::tree) {
      triplets_ = generate_triplets(recipe, stages);
      one_stage_.resize(triplets_.local_rows);
    } else {
      blocks_ = generate(recipe, stages);
    }
  }

  [[nodiscard]] std::span<const double> values() const {
    return blocks_ ? blocks_->values() : triplets_.values;
  }
  /// Collective.
  [[nodiscard]] BlockTridiagonalMatrix assemble(MPI_Comm comm) const {
    return blocks_ ? BlockTridiagonalMatrix(comm, *blocks_)
                   : BlockTridiagonalMatrix(comm, triplets_, one_stage_);
  }

 private:
  std::optional<Blocks> blocks_;
  Triplets triplets_;
  std::vector<int> one_stage_;
};

}  // namespace tricycle::detail
