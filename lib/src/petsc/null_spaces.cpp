#include "petsc/null_spaces.hpp"

#include <algorithm>
#include <limits>

namespace tricycle::detail {
namespace {

/// A null space that is given only as a function has no known dimension, so it counts as any.
std::size_t dimension_of(MatNullSpace space) {
  PetscBool constant = PETSC_FALSE;
  PetscInt vectors = 0;
  check(MatNullSpaceGetVecs(space, &constant, &vectors, nullptr));
  if (constant == PETSC_TRUE) ++vectors;
  return vectors > 0 ? vectors : std::numeric_limits<std::size_t>::max();
}

}  // namespace

NullSpaces::NullSpaces(Mat matrix, bool symmetric) {
  MatNullSpace right = nullptr;
  MatNullSpace left = nullptr;
  check(MatGetNullSpace(matrix, &right));
  check(MatGetTransposeNullSpace(matrix, &left));
  if (symmetric && left == nullptr) left = right;
  if (symmetric && right == nullptr) right = left;
  for (const auto& [space, owner] : {std::pair{right, &right_}, {left, &left_}}) {
    if (space == nullptr) continue;
    check(PetscObjectReference(reinterpret_cast<PetscObject>(space)));
    *owner->out() = space;
    dimension_ = std::max(dimension_, dimension_of(space));
  }
  if (dimension_ > 0) check(MatCreateVecs(matrix, work_.out(), nullptr));
}

bool NullSpaces::explain(std::size_t null_pivots) const {
  return dimension_ > 0 && null_pivots <= dimension_;
}

void NullSpaces::remove(bool of_transpose, std::span<double> vectors, int columns) const {
  const MatNullSpace space = of_transpose ? left_.get() : right_.get();
  if (space == nullptr) return;
  for (int column = 0; column < columns; ++column) {
    const std::size_t rows = vectors.size() / columns;
    const std::span<double> vector = vectors.subspan(column * rows, rows);
    std::ranges::copy(vector, VecWriter(work_.get()).values().begin());
    check(MatNullSpaceRemove(space, work_.get()));
    std::ranges::copy(VecReader(work_.get()).values(), vector.begin());
  }
}

}  // namespace tricycle::detail
