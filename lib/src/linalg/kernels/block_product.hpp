// The matrix product C -= L W^T for matrices that each have their own storage.
#pragma once

#include <cstddef>

#include "core/memory.hpp"

namespace tricycle::detail {

/// A column-major matrix.
template <class T>
struct Strided {
  T* data;
  std::ptrdiff_t stride;

  [[nodiscard]] T* column(int j) const { return data + j * stride; }
  [[nodiscard]] Strided from(int row, int first_column) const {
    return {column(first_column) + row, stride};
  }
  operator Strided<const T>() const { return {data, stride}; }
};

struct ProductShape {
  int rows, columns, depth;
  /// Whether only the entries on and below the diagonal of C are wanted.
  bool lower = false;
};

/// C has `rows` and `columns`, and L and W have `depth` columns. The rows of all three, and the
/// columns of C, are taken as padded to a multiple of kMostLanes: the padding must be there to read
/// and, in C, to overwrite. `packed` is working storage.
void subtract_block_outer(const ProductShape& shape, Strided<const double> l,
                          Strided<const double> w, Strided<double> c, RawVector<double>& packed);

}  // namespace tricycle::detail
