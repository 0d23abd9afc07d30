#include "petsc/factor_mat.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/out_of_memory.hpp"
#include "core/text.hpp"
#include "core/vectors.hpp"
#include "mpi/petsc.hpp"
#include "mpi/petsc_matrix.hpp"
#include "step/small_pivots.hpp"

namespace tricycle::detail {
namespace {

/// The labels in an IS that the caller has composed with the matrix as "tricycle_stages".
std::optional<std::vector<int>> composed_labels(Mat matrix) {
  PetscObject object = nullptr;
  check(PetscObjectQuery(reinterpret_cast<PetscObject>(matrix), "tricycle_stages", &object));
  if (object == nullptr) return std::nullopt;
  const auto set = reinterpret_cast<IS>(object);
  PetscInt size = 0;
  const PetscInt* indices = nullptr;
  check(ISGetLocalSize(set, &size));
  check(ISGetIndices(set, &indices));
  std::vector<int> labels(indices, indices + size);
  check(ISRestoreIndices(set, &indices));
  return labels;
}

std::vector<Index> zero_diagonals_of(Mat matrix) {
  OwnedVec diagonal;
  check(MatCreateVecs(matrix, nullptr, diagonal.out()));
  check(MatGetDiagonal(matrix, diagonal.get()));
  PetscInt row = 0;
  check(MatGetOwnershipRange(matrix, &row, nullptr));
  std::vector<Index> rows;
  const VecReader reader(diagonal.get());
  for (const double value : reader.values()) {
    if (value == 0) rows.push_back(row);
    ++row;
  }
  return rows;
}

/// Collective.
bool on_any_rank(MPI_Comm comm, bool condition) {
  int any = condition ? 1 : 0;
  MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, comm);
  return any != 0;
}

/// Finding stages takes about as long as the rest of an analysis. They serve the lanes, which LU
/// does not use, several ranks, a chain of dense blocks, and the methods that are asked for by
/// name.
bool stages_are_of_no_use(Mat matrix, Symmetry symmetry, const SolverOptions& options) {
  PetscBool plain_and_alone = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(matrix), MATSEQAIJ, &plain_and_alone));
  return plain_and_alone == PETSC_TRUE && symmetry == Symmetry::general &&
         options.method == Method::automatic && options.kernel == Kernel::automatic &&
         options.singular_blocks == SingularBlocks::automatic;
}

}  // namespace

void FactorMat::forget_pattern() {
  factored_ = false;
  tiny_pivots_.reset();
  solver_.reset();
  matrix_.reset();
}

void FactorMat::analyse(Mat matrix, Mat entries) {
  std::optional<std::vector<int>> labels = composed_labels(matrix);
  if (!labels && stage_size > 0) {
    PetscInt first = 0;
    PetscInt last = 0;
    check(MatGetOwnershipRange(matrix, &first, &last));
    labels.emplace();
    for (PetscInt row = first; row < last; ++row)
      labels->push_back(static_cast<int>(row / stage_size));
  }
  if (!labels && stages_are_of_no_use(entries, symmetry_, options)) {
    PetscInt rows = 0;
    check(MatGetLocalSize(entries, &rows, nullptr));
    origin_ = "LU on one rank needs no stages";
    matrix_.emplace(entries, std::vector<int>(rows, 0), symmetry_);
  } else if (labels) {
    origin_ = "as given";
    matrix_.emplace(entries, *labels, symmetry_);
  } else {
    const Structure structure = find_structure(entries);
    origin_ = structure.reason;
    matrix_.emplace(entries, structure, symmetry_);
  }
  solver_.emplace(*matrix_, options);
  ++analyses_;
}

void FactorMat::factor_values(Mat matrix, Mat entries, bool cholesky) {
  const bool was_general = solver_ && symmetry_ == Symmetry::general;
  const Symmetry symmetry = cholesky || (!was_general && is_exactly_symmetric(entries))
                                ? Symmetry::symmetric
                                : Symmetry::general;
  if (solver_ && symmetry == symmetry_) {
    matrix_->set_values(entries);
  } else {
    forget_pattern();
    symmetry_ = symmetry;
    analyse(matrix, entries);
  }
  solver_->factor();
  ++factorizations_;
  factored_ = true;
  null_pivots_known_ = !solver_->report().null_pivots.empty();
  null_spaces_.emplace(matrix, symmetry_ == Symmetry::symmetric);
  null_spaces_->update();
  zero_diagonals_ = zero_diagonals_of(entries);
}

MatFactorError FactorMat::factor(Mat matrix, bool cholesky, const MatFactorInfo* info) {
  factored_ = false;
  failure_.clear();
  tiny_pivots_.reset();
  comm_ = comm_of(matrix);
  PetscInt rows = 0;
  PetscInt columns = 0;
  check(MatGetSize(matrix, &rows, &columns));
  // Multigrid gives the ranks that are idle on the coarse level a matrix of order 0 each.
  empty_ = rows == 0 && columns == 0;
  if (empty_) return MAT_FACTOR_NOERROR;

  Owned<Mat, MatDestroy> converted;
  PetscBool has_rows = PETSC_FALSE;
  check(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  if (has_rows == PETSC_FALSE)
    check(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, converted.out()));
  const Mat entries = has_rows == PETSC_TRUE ? matrix : converted.get();

  const auto shift_type = static_cast<MatFactorShiftType>(info == nullptr ? 0 : info->shifttype);
  shifts_in_blocks_ = shift_type == MAT_SHIFT_INBLOCKS;
  double shift = 0;
  if (shift_type != MAT_SHIFT_NONE && !shifts_in_blocks_) {
    shift = info->shiftamount > 0 ? info->shiftamount : 100 * PETSC_MACHINE_EPSILON;
  }
  try {
    factor_values(matrix, entries, cholesky);
    if (solver_->report().null_pivots.empty() || allow_singular || expects_null_pivots() ||
        keep_tiny_pivots(entries, shift)) {
      return MAT_FACTOR_NOERROR;
    }
  } catch (const InputError& error) {
    // Values that are not finite are a numerical failure; anything else is misuse.
    PetscReal norm = 0;
    check(MatNorm(entries, NORM_FROBENIUS, &norm));
    if (std::isfinite(norm)) throw;
    failure_ = error.what();
    return MAT_FACTOR_OTHER;
  } catch (const Error& error) {
    failure_ = error.what();
    return dynamic_cast<const OutOfMemory*>(&error) != nullptr ? MAT_FACTOR_OUTMEMORY
                                                               : MAT_FACTOR_OTHER;
  }
  failure_ = concat("row ", first_null_pivot(), " depends on others; attach a null space, or ",
                    "drop such rows with -mat_tricycle_allow_singular");
  return MAT_FACTOR_NUMERIC_ZEROPIVOT;
}

bool FactorMat::expects_null_pivots() const {
  return shifts_in_blocks_ || null_spaces_->explain(solver_->report().null_pivots.size());
}

bool FactorMat::keep_tiny_pivots(Mat entries, double shift) {
  const auto is_constraint = [&](Index row) {
    return std::ranges::binary_search(zero_diagonals_, row);
  };
  if (shift > 0) {
    tiny_pivots_.emplace(entries, symmetry_, shift);
  } else if (!on_any_rank(comm_, !are_only_small(solver_->report().null_pivots, is_constraint))) {
    tiny_pivots_.emplace(*matrix_);
  }
  if (tiny_pivots_ && tiny_pivots_->singular()) tiny_pivots_.reset();
  return tiny_pivots_.has_value();
}

SolveResult FactorMat::solve_by_rule(std::span<const double> b, std::span<double> x, int columns,
                                     bool transposed) {
  const bool project = null_spaces_->explain(solver_->report().null_pivots.size());
  if (project) tiny_pivots_.reset();
  Solver& solver = tiny_pivots_ ? tiny_pivots_->solver() : *solver_;
  if (project) {
    std::ranges::copy(b, x.begin());
    null_spaces_->remove(!transposed, x, columns);
    b = x;
  }
  SolveResult result =
      transposed ? solver.solve_transposed(b, x, columns) : solver.solve(b, x, columns);
  if (project) null_spaces_->remove(transposed, x, columns);
  return result;
}

bool FactorMat::is_acceptable(const SolveResult& result) const {
  if (result.solved() || !options.refine) return true;
  // A small backward error is all that a caller of PETSc expects, however large the solution is.
  double tolerance = tiny_pivots_ ? TinyPivotFactors::kTolerance : 1e-14;
  if (options.tolerance > 0) tolerance = options.tolerance;
  if (result.backward_error <= tolerance) return true;
  if (tiny_pivots_ || solver_->report().null_pivots.empty() || !expects_null_pivots()) return false;
  // In a preconditioner the right-hand side is never quite in the range, and the dropped rows show
  // that. A slight inconsistency cannot be told from an inaccurate solve.
  constexpr double kSlight = 1e-7;
  return result.status == SolveStatus::inconsistent || result.backward_error <= kSlight;
}

bool FactorMat::solve(std::span<const double> b, std::span<double> x, int columns,
                      bool transposed) {
  if (empty_ || columns == 0) return true;
  const Report& report = factors().report();
  null_spaces_->update();
  const bool finite = !on_any_rank(comm_, !all_finite(b));
  if (finite) {
    SolveResult result = solve_by_rule(b, x, columns, transposed);
    // A solve or a query can make the solver factor again, and only then find null pivots.
    if (!report.null_pivots.empty() && !result.solved() &&
        !std::exchange(null_pivots_known_, true) &&
        (expects_null_pivots() || (!allow_singular && keep_tiny_pivots(nullptr, 0)))) {
      result = solve_by_rule(b, x, columns, transposed);
    }
    if (is_acceptable(result)) return true;
    failure_ = result.message;
  }
  if (columns == 1) {
    std::ranges::fill(x, HUGE_VAL);
    return !finite;
  }
  // One bad column must not spoil the others.
  const std::size_t rows = b.size() / columns;
  bool solved = true;
  for (int column = 0; column < columns; ++column) {
    solved &= solve(b.subspan(column * rows, rows), x.subspan(column * rows, rows), 1, transposed);
  }
  return solved;
}

const Solver& FactorMat::factors() const {
  if (!factored_) throw InputError("the matrix has not been factored, or its factorization failed");
  return *solver_;
}

Inertia FactorMat::inertia() const {
  return empty_ ? Inertia{0, 0, 0, true} : factors().inertia();
}

Determinant FactorMat::determinant() const {
  return empty_ ? Determinant{1, 0} : factors().determinant();
}

Condition FactorMat::condition() const {
  return empty_ ? Condition{1, 1} : factors().condition();
}

std::string FactorMat::describe_determinant() const {
  try {
    const auto [sign, log_abs] = determinant();
    return concat("sign ", sign, ", logarithm of its size ", exact_text(log_abs));
  } catch (const Error& error) {
    return error.what();
  }
}

std::string FactorMat::describe_condition() const {
  try {
    const auto [as_given, equilibrated] = condition();
    return concat("about ", as_given, " as given, ", equilibrated, " equilibrated");
  } catch (const Error& error) {
    return error.what();
  }
}

std::string FactorMat::describe() const {
  std::string text;
  if (factored_) {
    // These may factor again, so they come before the report is read.
    const std::string determinant = describe_determinant();
    const std::string condition = describe_condition();
    const Report& report = solver_->report();
    text = concat("  stages: ", matrix_->stages(), " (", origin_,
                  ")\n  method: ", to_string(report.method), " (", report.reason,
                  ")\n  analyses: ", analyses_, ", factorizations: ", factorizations_, "\n");
    if (report.inertia) {
      text += concat("  inertia: ", report.inertia->positive, " positive, ",
                     report.inertia->negative, " negative, ", report.inertia->zero, " zero",
                     report.inertia->exact ? "\n" : " (not exact)\n");
    }
    text += concat("  determinant: ", determinant, "\n  condition number: ", condition, "\n");
    if (!report.fallback.empty()) text += concat("  fallback: ", report.fallback, "\n");
    if (tiny_pivots_) {
      text += concat("  fallback: the matrix is singular to rounding, so mumps factored it with ",
                     "its tiny pivots and a shift of ", tiny_pivots_->shift(), "\n");
    } else if (!report.null_pivots.empty()) {
      text += concat("  null pivots: ", report.null_pivots.size(), "\n");
    }
  }
  if (!failure_.empty()) text += concat("  failure: ", failure_, "\n");
  return concat("Tricycle ", version(), " run parameters:\n", text);
}

}  // namespace tricycle::detail
