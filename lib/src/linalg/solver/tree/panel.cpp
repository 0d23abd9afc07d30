#include "solver/tree/panel.hpp"

#include "kernels/dense_product.hpp"

namespace tricycle::detail {

void Panel::shape(int order, int columns, int halves, RawVector<double>& buffer) {
  order_ = order;
  columns_ = columns;
  halves_ = halves;
  stride_ = thin_.stride_for(order);
  data_ = nullptr;
  // Products read whole vectors, which can reach past the last column.
  const int size = local_size(head_size() + stride_ * halves * columns + kMostLanes);
  data_ = room_for(buffer, size);
  std::fill_n(data_ + size - kMostLanes, kMostLanes, 0.0);
  data_[0] = -1;
}

void Panel::gather(const Panel& before, const WideFront& front, int block) {
  const int carried = before.carried();
  const int done = before.eliminated();
  for (int h = 0; h < halves_; ++h) {
    for (int j = 0; j < columns_; ++j) {
      const double* diagonal = j < carried
                                   ? before.half(h).from(done + j, done + j).data
                                   : front.block(block, h).from(j - carried, j - carried).data;
      double* column = half(h).column(j);
      std::fill_n(column, j, 0.0);
      std::fill(std::copy_n(diagonal, order_ - j, column + j), column + stride_, 0.0);
    }
  }
  // Among its own columns, a thin front has the upper triangle in place.
  for (int j = 0; halves_ == 2 && j < columns_; ++j) {
    for (int i = j + 1; i < columns_; ++i) half(0).column(i)[j] = half(1).column(j)[i];
  }
}

FrontFactors Panel::factor(const PivotRule& rule, Elimination& elimination, FactorStore& store) {
  thin_.make_thin(order_, columns_, halves_ == 1, half(0).data);
  const FrontFactors factors = elimination.run(thin_, columns_, rule, store);
  data_[0] = factors.eliminated;
  if (halves_ == 1) keep_d(factors);
  for (int j = factors.eliminated; halves_ == 2 && j < columns_; ++j) {
    for (int i = j + 1; i < columns_; ++i) half(1).column(j)[i] = half(0).column(i)[j];
  }
  return factors;
}

/// The factors have D^-1. A null pivot is zero in both.
void Panel::keep_d(const FrontFactors& factors) {
  for (std::ptrdiff_t j = 0; j < factors.eliminated; ++j) {
    const double* inverse = factors.inverse + 2 * j;
    double* d = data_ + 1 + 2 * j;
    if (inverse[1] == 0) {
      d[0] = inverse[0] == 0 ? 0 : 1 / inverse[0];
      d[1] = 0;
      continue;
    }
    const double determinant = inverse[0] * inverse[2] - inverse[1] * inverse[1];
    d[0] = inverse[2] / determinant;
    d[1] = -inverse[1] / determinant;
    d[2] = inverse[0] / determinant;
    d[3] = 0;
    ++j;
  }
}

double Panel::update(const WideFront& front, int block, RawVector<double>& scaled,
                     Elimination& work) const {
  const FrontLayout& layout = front.layout();
  const ProductShape shape{layout.order() - layout.start(block), layout.columns(block),
                           eliminated(), true};
  if (shape.depth == 0 || shape.columns == 0) return 0;
  const int top = order_ - shape.rows;
  const Strided<double> l = half(0).from(top, 0);
  if (halves_ == 2) {
    const Strided<double> u = half(1).from(top, 0);
    subtract_block_outer(shape, l, u, front.block(block, 0), work.packed, *work.threads);
    subtract_block_outer(shape, u, l, front.block(block, 1), work.packed, *work.threads);
  } else {
    // The block's own rows of L D.
    const int rows = padded(shape.columns, kMostLanes);
    const Strided<double> w{room_for(scaled, std::size_t{1} * rows * shape.depth), rows};
    const double* d = data_ + 1;
    for (int j = 0; j < shape.depth; ++j, d += 2) {
      const bool second = j > 0 && d[-1] != 0;
      const double own = d[0];
      const double off = second ? d[-1] : d[1];
      const double* column = l.column(j);
      const double* partner = l.column(off == 0 ? j : second ? j - 1 : j + 1);
      double* target = w.column(j);
      for (int i = 0; i < rows; ++i) target[i] = own * column[i] + off * partner[i];
    }
    subtract_block_outer(shape, l, w, front.block(block, 0), work.packed, *work.threads);
  }
  return 1.0 * halves_ * shape.depth * shape.columns * (2.0 * shape.rows - shape.columns);
}

}  // namespace tricycle::detail
