#include "petsc/null_spaces.hpp"

#include <algorithm>
#include <limits>

#include "core/hash.hpp"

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

double largest_in(Vec vector) {
  PetscReal norm = 0;
  check(VecNorm(vector, NORM_INFINITY, &norm));
  return norm;
}

}  // namespace

NullSpaces::NullSpaces(Mat matrix, bool symmetric) : symmetric_(symmetric) {
  check(PetscObjectReference(reinterpret_cast<PetscObject>(matrix)));
  *matrix_.out() = matrix;
}

void NullSpaces::update() {
  MatNullSpace right = nullptr;
  MatNullSpace left = nullptr;
  check(MatGetNullSpace(matrix_.get(), &right));
  check(MatGetTransposeNullSpace(matrix_.get(), &left));
  if (symmetric_ && left == nullptr) left = right;
  if (symmetric_ && right == nullptr) right = left;
  if (right == right_.get() && left == left_.get()) return;

  if (work_.get() == nullptr) check(MatCreateVecs(matrix_.get(), work_.out(), nullptr));
  dimension_ = 0;
  for (const auto& [space, owner] : {std::pair{right, &right_}, {left, &left_}}) {
    if (space != nullptr) check(PetscObjectReference(reinterpret_cast<PetscObject>(space)));
    check(MatNullSpaceDestroy(owner->out()));
    *owner->out() = space;
    if (space != nullptr) dimension_ = std::max(dimension_, dimension_of(space));
  }
  annihilated_ =
      dimension_ > 0 && (right != nullptr ? annihilates(right, false) : annihilates(left, true));
}

/// Compares what the matrix does to a random vector, and to that vector's part in the space.
bool NullSpaces::annihilates(MatNullSpace space, bool transposed) const {
  const Vec vector = work_.get();
  OwnedVec other;
  check(VecDuplicate(vector, other.out()));
  const auto gain = [&] {
    check((transposed ? MatMultTranspose : MatMult)(matrix_.get(), vector, other.get()));
    return largest_in(other.get()) / largest_in(vector);
  };
  PetscInt row = 0;
  check(VecGetOwnershipRange(vector, &row, nullptr));
  {
    const VecWriter writer(vector);
    for (double& value : writer.values())
      value = static_cast<double>(scramble(++row) >> 11) * 0x1p-53;
  }
  const double usual = gain();
  check(VecCopy(vector, other.get()));
  check(MatNullSpaceRemove(space, other.get()));
  check(VecAXPY(vector, -1, other.get()));
  constexpr double kRounding = 1e-13;
  return gain() <= kRounding * usual;
}

bool NullSpaces::explain(std::size_t null_pivots) const {
  return null_pivots == 0 ? annihilated_ : null_pivots <= dimension_;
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
