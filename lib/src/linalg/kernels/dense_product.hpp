// The matrix product C -= L W^T, in which a dense factorization does nearly all of its flops.
//
// A few vectors of a few columns of C stay in registers while the columns of L and W go by. For a
// large C, L and W are first copied into the order in which they will be read, and L is taken in
// blocks that fit the second-level cache (Goto and van de Geijn, 2008).
#pragma once

#include <cstddef>

#include "core/memory.hpp"
#include "core/thread_pool.hpp"
#include "kernels/block_product.hpp"
#include "kernels/lookahead.hpp"

namespace tricycle::detail {

/// L and W, each with `depth` columns. They share their stride with C, all pointers are to row 0,
/// and the columns are padded to whole SIMD vectors.
struct OuterProduct {
  const double* l;
  const double* w;
  int depth;
  std::ptrdiff_t stride;
  /// What the caller will need afterwards.
  ComingArrays* coming;
};

/// Columns first, ..., last - 1, from row `first` down to row `order` - 1. If `lower`, each starts
/// at its diagonal instead. A product may also change the few entries that complete its vectors and
/// tiles: above that region, and in the padding.
struct Trapezoid {
  int first, last, order;
  bool lower;
};

/// C -= L W^T within the region. `packed` is working storage. The threads share a large product by
/// blocks of rows, which changes no bit of it.
void subtract_outer(const OuterProduct& product, const Trapezoid& region, double* c,
                    RawVector<double>& packed, ThreadPool& threads = ThreadPool::serial());

/// The product of kernels/block_product.hpp, shared among threads in the same way.
void subtract_block_outer(const ProductShape& shape, Strided<const double> l,
                          Strided<const double> w, Strided<double> c, RawVector<double>& packed,
                          ThreadPool& threads);

/// C -= L W^T for a region of at most kTile columns, which are read from `from` and written to
/// `to`. Those two point to row 0 of the region's first column.
void subtract_outer_tile(const OuterProduct& product, const Trapezoid& region, const double* from,
                         double* to);

}  // namespace tricycle::detail
