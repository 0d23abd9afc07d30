// The inverse on the rows of one front, from its factors and the inverse on its tail (Takahashi,
// Fagan and Chen, 1973).
//
// If Z is the inverse of L D U, then Z L = U^-1 D^-1 has nothing below the blocks of D, so
//
//     Z(i, j) = D^-1(i, j) - sum over k > j of Z(i, k) L(k, j)        for i >= j.
//
// Column j thus follows from the columns after it, and those of the tail are known. The same holds
// for Z^T with U^T in place of L, which gives row j. It takes twice the flops of the factorization.
//
// A large front goes by panels P of pivots, from the last. With T for all the rows after a panel,
//
//     Z(T, P) = - Z(T, T) L(T, P) L(P, P)^-1,
//
// and Z(P, P) follows from the recurrence within the panel, with D^-1 - Z(P, T) L(T, P) for D^-1.
//
// The rows of Z are the front's unknowns in pivot order. Its columns are the equations after the
// front's row exchanges.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "kernels/block_product.hpp"
#include "kernels/front_factors.hpp"

namespace tricycle::detail {

/// Z as side 0 and Z^T as side 1. They are the same array if the front is symmetric. Columns are
/// padded to a multiple of kMostLanes, and the padding may hold anything.
struct FrontInverse {
  std::array<Strided<double>, 2> sides{};

  /// How many numbers hold the whole of Z for a front of this order.
  static std::size_t size_for(int order, bool symmetric);
  static FrontInverse in(double* storage, int order, bool symmetric);

  [[nodiscard]] int count() const { return sides[0].data == sides[1].data ? 1 : 2; }
  /// Sets Z(first + i, first + j) to from(rows[i], columns[j]), for i and j below `size`.
  void take_tail(int first, int size, Strided<const double> from, const int* rows,
                 const int* columns) const;
};

/// Sets to(i, j) to from(rows[i], columns[j]), for i and j below `size`.
void gather_square(int size, Strided<const double> from, const int* rows, const int* columns,
                   Strided<double> to);

/// Reorders one item for each row of a front, so that they belong to the columns of Z.
void follow_row_exchanges(const FrontFactors& factors, std::span<int> items);

/// The largest entry of L below its diagonal. The recurrence can magnify errors by its square.
double largest_multiplier(const FrontFactors& factors);

/// Runs the recurrence, and holds its working storage.
class FrontInverter {
 public:
  /// Completes Z, whose tail is given.
  void invert(const FrontFactors& factors, const FrontInverse& z);

  // The same in three steps, for a tail that is held elsewhere. Each of the first two is done for
  // side 0, and for side 1 too unless the front is symmetric.

  /// Copies L(tail, pivots)^T, or U(pivots, tail) for side 1. The rows of `to` are filled up with
  /// zeros to a multiple of kMostLanes.
  void copy_multipliers(const FrontFactors& factors, int side, Strided<double> to);
  /// product -= tail multipliers^T, padded as for subtract_block_outer. The shape has a column for
  /// each pivot. `tail` is any rectangle of one side, with the multipliers of its columns.
  void subtract_product(const ProductShape& shape, Strided<const double> tail,
                        Strided<const double> multipliers, Strided<double> product);
  /// Each side of `z` has only the columns of the pivots, and the whole product in the rows of the
  /// tail. They become those columns of Z and of Z^T.
  void finish(const FrontFactors& factors, const FrontInverse& z);

 private:
  void find_columns(const FrontFactors& factors);
  void copy_panel(const FrontFactors& factors, int side, int first, int last, Strided<double> to);
  Strided<double> keep_panel(const FrontFactors& factors, int side, int first, int last);
  /// `rows` is where the transposes of the panel's lower parts go.
  void finish_panel(const FrontFactors& factors, int first, int last, const FrontInverse& z,
                    const FrontInverse& rows);

  /// The columns of L and of U^T, each indexed by the row.
  std::array<std::vector<const double*>, 2> columns_;
  std::array<RawVector<double>, 2> panels_;
  RawVector<double> corner_, rows_, packed_;
};

}  // namespace tricycle::detail
