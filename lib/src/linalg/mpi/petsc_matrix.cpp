#include "mpi/petsc_matrix.hpp"

#include <bit>

#include "core/communicator.hpp"
#include "core/hash.hpp"
#include "core/text.hpp"
#include "mpi/mpi_transport.hpp"
#include "mpi/petsc.hpp"

namespace tricycle::detail {

void require_usable(Mat matrix) {
  if (matrix == nullptr) throw InputError("the Mat is null");
  PetscBool assembled = PETSC_FALSE;
  check(MatAssembled(matrix, &assembled));
  if (assembled == PETSC_FALSE) throw InputError("the Mat is not assembled");
  PetscBool has_rows = PETSC_FALSE;
  check(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  if (has_rows == PETSC_FALSE) throw InputError("the Mat is of a type that has no entries to read");
  PetscInt rows = 0;
  PetscInt columns = 0;
  check(MatGetSize(matrix, &rows, &columns));
  if (rows != columns) throw InputError(concat("the Mat is ", rows, " by ", columns));
}

bool stores_one_triangle(Mat matrix) {
  PetscBool match = PETSC_FALSE;
  check(PetscObjectTypeCompareAny(reinterpret_cast<PetscObject>(matrix), &match, MATSEQSBAIJ,
                                  MATMPISBAIJ, ""));
  return match == PETSC_TRUE;
}

void for_each_row(Mat matrix, Index first, Index last, Index step,
                  const std::function<void(const MatRow&)>& visit) {
  const bool triangle = stores_one_triangle(matrix);
  if (triangle) check(MatGetRowUpperTriangular(matrix));
  std::exception_ptr failure;
  for (auto row = static_cast<PetscInt>(first); row < last && !failure;
       row += static_cast<PetscInt>(step)) {
    PetscInt length = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(matrix, row, &length, &columns, &values));
    try {
      visit({row, std::span(columns, length), std::span(values, length)});
    } catch (...) {
      failure = std::current_exception();
    }
    check(MatRestoreRow(matrix, row, &length, &columns, &values));
  }
  if (triangle) check(MatRestoreRowUpperTriangular(matrix));
  if (failure) std::rethrow_exception(failure);
}

void refuse_changed_pattern() {
  throw InputError("the nonzero pattern of the Mat has changed; make a new matrix from it");
}

namespace {

template <class Visit>
void for_each_entry(Mat matrix, Symmetry symmetry, Visit visit) {
  require_usable(matrix);
  const bool triangle = stores_one_triangle(matrix);
  const bool general = symmetry == Symmetry::general;
  PetscInt first = 0;
  PetscInt last = 0;
  check(MatGetOwnershipRange(matrix, &first, &last));
  for_each_row(matrix, first, last, 1, [&](const MatRow& line) {
    const auto& [row, columns, values] = line;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      if (columns[k] >= row || (general && !triangle)) visit(row, columns[k], values[k]);
      if (columns[k] > row && general && triangle) visit(columns[k], row, values[k]);
    }
  });
}

}  // namespace

MPI_Comm comm_of(Mat matrix) {
  if (matrix == nullptr) throw InputError("the Mat is null");
  return PetscObjectComm(reinterpret_cast<PetscObject>(matrix));
}

Triplets triplets_of(Mat matrix, Symmetry symmetry) {
  Triplets triplets;
  triplets.symmetry = symmetry;
  Communicator(over_mpi(comm_of(matrix), nullptr)).together([&] {
    for_each_entry(matrix, symmetry, [&](Index row, Index column, double value) {
      triplets.add(row, column, value);
    });
    PetscInt rows = 0;
    check(MatGetLocalSize(matrix, &rows, nullptr));
    triplets.local_rows = rows;
  });
  return triplets;
}

std::uint64_t values_of(Mat matrix, Symmetry symmetry, std::vector<double>& values) {
  std::uint64_t fingerprint = 1;
  values.clear();
  for_each_entry(matrix, symmetry, [&](std::uint64_t row, std::uint64_t column, double value) {
    fingerprint = std::rotl(fingerprint, 1) + scramble(row << 32 ^ column);
    values.push_back(value);
  });
  return fingerprint;
}

bool is_exactly_symmetric(Mat matrix) {
  const Communicator comm(over_mpi(comm_of(matrix), nullptr));
  std::uint64_t balance = 0;
  comm.together([&] {
    for_each_entry(matrix, Symmetry::general, [&](Index row, Index column, double value) {
      if (row == column || value == 0) return;
      const std::uint64_t hash =
          scramble(scramble(scramble(std::min(row, column)) + std::max(row, column)) +
                   std::bit_cast<std::uint64_t>(value));
      balance += row < column ? hash : -hash;
    });
  });
  MPI_Allreduce(MPI_IN_PLACE, &balance, 1, MPI_UINT64_T, MPI_SUM, mpi_of(comm));
  return balance == 0;
}

}  // namespace tricycle::detail
