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

#include "core/thread_pool.hpp"
#include "kernels/block_product.hpp"
#include "kernels/front_factors.hpp"

namespace tricycle::detail {

/// Z as side 0 and Z^T as side 1. They are the same array if the front is symmetric. Columns are
/// padded to a multiple of kMostLanes, and the padding may hold anything.
struct FrontInverse {
  std::array<Strided<double>, 2> sides{};

  /// The stride that suits columns of this many rows.
  static int stride_for(int rows);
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
  /// They share the large products, which changes no bit.
  ThreadPool* threads = &ThreadPool::serial();

  /// Completes Z, whose tail is given.
  void invert(const FrontFactors& factors, const FrontInverse& z);

  // The same in steps, for a tail that is held elsewhere. Those with a side are done for side 0,
  // and for side 1 too unless the front is symmetric. The second is followed by divide_by_triangle
  // (kernels/inverse_tiles.hpp).

  /// Copies what lies below the diagonal of L(pivots, pivots), and L(tail, pivots)^T. Side 1 has
  /// U^T for L. The rows of `multipliers` are filled up with zeros to a multiple of kMostLanes.
  void copy_factor(const FrontFactors& factors, int side, Strided<double> triangle,
                   Strided<double> multipliers);
  /// product -= tail multipliers^T, padded as for subtract_block_outer. The shape has a column for
  /// each pivot. `tail` is any rectangle of one side, with the multipliers of its columns.
  void subtract_product(const ProductShape& shape, Strided<const double> tail,
                        Strided<const double> multipliers, Strided<double> product);
  /// Each side of `z` has the rows of the pivots, and is known in the columns of the tail. Finds
  /// the other columns.
  void complete_rows(const FrontFactors& factors, const std::array<Strided<double>, 2>& multipliers,
                     const FrontInverse& z);

 private:
  void find_columns(const FrontFactors& factors);
  void copy_panel(const FrontFactors& factors, int side, int first, int last, Strided<double> to);
  /// complete_rows for the pivots from `first` to `last`. `z` begins at the first of them.
  void find_corner(const FrontFactors& factors, int first, int last,
                   const std::array<Strided<double>, 2>& multipliers, const FrontInverse& z);

  /// The columns of L and of U^T, each indexed by the row.
  std::array<std::vector<const double*>, 2> columns_;
  std::array<RawVector<double>, 2> panels_;
  RawVector<double> corner_, packed_;
};

}  // namespace tricycle::detail
