#include "kernels/front_inverse.hpp"

#include <algorithm>

#include "kernels/dense_product.hpp"
#include "kernels/inverse_tiles.hpp"
#include "kernels/sparse_passes.hpp"

namespace tricycle::detail {
namespace {

/// Up to this order Z fits the second-level cache, and packing it for products does not pay.
constexpr int kLargestUnpacked = 192;
constexpr int kWidestInversePanel = 128;

FrontInverse rectangles_in(RawVector<double>& buffer, int rows, int columns, int sides) {
  const int stride = FrontInverse::stride_for(rows);
  const std::size_t size = std::size_t{1} * stride * std::max(padded(columns, kMostLanes), 1);
  double* storage = room_for(buffer, sides * size);
  return {{{{storage, stride}, {storage + (sides - 1) * size, stride}}}};
}

/// Sets the columns of the pivots from `first` to `last` to those of D^-1, from the diagonal down
/// to row `end`. Entry (first, first) is the corner of `to`.
void start_from_pivots(const FrontFactors& factors, int first, int last, int end,
                       Strided<double> to) {
  for (int j = first; j < last; ++j) {
    double* diagonal = to.column(j - first) + (j - first);
    std::fill_n(diagonal, end - j, 0.0);
    const double* inverse = factors.inverse + std::ptrdiff_t{2} * j;
    diagonal[0] = inverse[0];
    if (j + 1 < std::min(end, factors.eliminated)) diagonal[1] = inverse[1];
  }
}

}  // namespace

/// Long columns get an odd number of cache lines, so that a row does not fall in one set of the
/// cache.
int FrontInverse::stride_for(int rows) {
  const int stride = std::max(padded(rows, kMostLanes), kMostLanes);
  return stride < 64 ? stride : stride | kMostLanes;
}

std::size_t FrontInverse::size_for(int order, bool symmetric) {
  const std::size_t stride = stride_for(order);
  return (symmetric ? 1 : 2) * stride * stride;
}

FrontInverse FrontInverse::in(double* storage, int order, bool symmetric) {
  const int stride = stride_for(order);
  return {{{{storage, stride}, {storage + (symmetric ? 0 : size_for(order, true)), stride}}}};
}

void FrontInverse::take_tail(int first, int size, Strided<const double> from, const int* rows,
                             const int* columns) const {
  const Strided<double> tail = sides[0].from(first, first);
  gather_square(size, from, rows, columns, tail);
  if (count() == 2) copy_transposed(size, size, tail, sides[1].from(first, first));
}

void follow_row_exchanges(const FrontFactors& factors, std::span<int> items) {
  for (int i = 0; factors.row_exchanges != nullptr && i < factors.order; ++i)
    std::swap(items[i], items[factors.row_exchanges[i]]);
}

double largest_multiplier(const FrontFactors& factors) {
  return largest_size({factors.lower, factors.size});
}

void FrontInverter::find_columns(const FrontFactors& factors) {
  for (int side = 0; side < 2; ++side) {
    columns_[side].resize(factors.eliminated);
    for_each_stored_column(factors.order, factors.eliminated, [&](int j, std::ptrdiff_t start) {
      columns_[side][j] = (side == 0 ? factors.lower : factors.upper) + start;
    });
  }
}

void FrontInverter::invert(const FrontFactors& factors, const FrontInverse& z) {
  const FlushSubnormals flush;
  const int order = factors.order;
  const int pivots = factors.eliminated;
  find_columns(factors);
  if (order <= kLargestUnpacked || pivots <= kTile) {
    for (int side = 0; side < z.count(); ++side)
      start_from_pivots(factors, 0, pivots, order, z.sides[side]);
    return run_recurrence({{{columns_[0].data()}, {columns_[1].data()}}}, pivots, order, z);
  }
  const int panels = (pivots + kWidestInversePanel - 1) / kWidestInversePanel;
  const int width = padded((pivots + panels - 1) / panels, kMostLanes);
  for (int last = pivots, first = 0; last > 0; last = first) {
    first = (last - 1) / width * width;
    // The product starts at a whole vector. What it leaves in the panel's own rows is replaced
    // later, and to the columns that pad the panel it adds zeros.
    const int top = last & -kMostLanes;
    std::array<Strided<double>, 2> multipliers{};
    for (int side = 0; side < z.count(); ++side) {
      const Strided<double> own = z.sides[side];
      multipliers[side] = rectangles_in(panels_[side], last - first, order - last, 1).sides[0];
      copy_panel(factors, side, first, last, multipliers[side]);
      start_from_pivots(factors, first, last, order, own.from(first, first));
      subtract_product({order - top, last - first, order - last}, own.from(top, last),
                       multipliers[side], own.from(top, first));
      divide_by_triangle({columns_[side].data(), first}, last - first, last - first, order - first,
                         own.from(first, first));
    }
    for (int side = 0; side < z.count(); ++side) {
      copy_transposed(order - last, last - first, z.sides[side].from(last, first),
                      z.sides[1 - side].from(first, last));
    }
    find_corner(factors, first, last, multipliers,
                {{z.sides[0].from(first, first), z.sides[1].from(first, first)}});
  }
}

void FrontInverter::copy_factor(const FrontFactors& factors, int side, Strided<double> triangle,
                                Strided<double> multipliers) {
  const int pivots = factors.eliminated;
  find_columns(factors);
  for (int j = 0; j < pivots; ++j)
    std::copy(columns_[side][j] + j + 1, columns_[side][j] + pivots, triangle.column(j) + j + 1);
  copy_panel(factors, side, 0, pivots, multipliers);
}

void FrontInverter::subtract_product(const ProductShape& shape, Strided<const double> tail,
                                     Strided<const double> multipliers, Strided<double> product) {
  // A deeper slice would not stay in the cache once it is packed.
  constexpr int kSlice = 192;
  for (int k = 0; k < shape.depth; k += kSlice) {
    subtract_block_outer(
        {shape.rows, shape.columns, std::min(kSlice, shape.depth - k), shape.lower},
        tail.from(0, k), multipliers.from(0, k), product, packed_, *threads);
  }
}

void FrontInverter::complete_rows(const FrontFactors& factors,
                                  const std::array<Strided<double>, 2>& multipliers,
                                  const FrontInverse& z) {
  find_columns(factors);
  find_corner(factors, 0, factors.eliminated, multipliers, z);
}

void FrontInverter::copy_panel(const FrontFactors& factors, int side, int first, int last,
                               Strided<double> to) {
  const int below = factors.order - last;
  const int width = last - first;
  for (int k = 0; k < below && width % kMostLanes != 0; ++k)
    std::fill_n(to.column(k) + (width & -kMostLanes), kMostLanes, 0.0);
  const std::vector<const double*>& columns = columns_[side];
  for (int j = first; j < last; j += kTile) {
    const int size = std::min(kTile, last - j);
    // The columns of a tile are equally far apart.
    copy_transposed(below, size, {columns[j] + last, size > 1 ? columns[j + 1] - columns[j] : 0},
                    to.from(j - first, 0));
  }
}

void FrontInverter::find_corner(const FrontFactors& factors, int first, int last,
                                const std::array<Strided<double>, 2>& multipliers,
                                const FrontInverse& z) {
  const int width = last - first;
  // It is found on the side, since the kernels write whole vectors, past its last row.
  const FrontInverse corner = rectangles_in(corner_, width, width, z.count());
  for (int side = 0; side < z.count(); ++side) {
    start_from_pivots(factors, first, last, last, corner.sides[side]);
    subtract_product({width, width, factors.order - last, true}, z.sides[side].from(0, width),
                     multipliers[side], corner.sides[side]);
  }
  run_recurrence({{{columns_[0].data(), first}, {columns_[1].data(), first}}}, width, width,
                 corner);
  for (int side = 0; side < z.count(); ++side) {
    for (int j = 0; j < width; ++j)
      std::copy_n(corner.sides[side].column(j), width, z.sides[side].column(j));
  }
}

}  // namespace tricycle::detail
