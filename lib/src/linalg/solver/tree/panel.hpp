// One panel of a wide front, in the form in which it is factored and then sent round the ring.
//
// A panel is a thin front (kernels/front.hpp). Its first columns are those that the panel before it
// found no pivot for, which are *carried* on, and the others are one block of the front. So pivots
// are sought among a few columns only, but are tested against all the rows.
#pragma once

#include "kernels/block_product.hpp"
#include "kernels/elimination.hpp"
#include "solver/tree/wide_front.hpp"

namespace tricycle::detail {

class Panel {
 public:
  /// Takes on a shape, with no values yet. `buffer` grows if it must.
  void shape(int order, int columns, int halves, RawVector<double>& buffer);
  /// Fills it with the columns that `before` carries, and with a block of the front.
  void gather(const Panel& before, const WideFront& front, int block);
  /// Afterwards the halves hold L and the rows of D U, followed by the carried columns.
  FrontFactors factor(const PivotRule& rule, Elimination& elimination, FactorStore& store);
  /// Subtracts its L D U from a later block of the front, with the threads of `work`. Returns the
  /// flops.
  double update(const WideFront& front, int block, RawVector<double>& scaled,
                Elimination& work) const;

  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] int columns() const { return columns_; }
  /// Negative until it is factored, or a message has been put in its place.
  [[nodiscard]] int eliminated() const { return data_ == nullptr ? 0 : static_cast<int>(data_[0]); }
  [[nodiscard]] int carried() const { return columns_ - eliminated(); }
  [[nodiscard]] Strided<double> half(int index) const {
    return {data_ + head_size() + std::ptrdiff_t{index} * columns_ * stride_, stride_};
  }
  /// All that another rank needs, given the same shape.
  [[nodiscard]] std::span<double> message() const { return {data_, half(halves_).data}; }

 private:
  /// The head has the number of pivots, and then the diagonal and subdiagonal of D, interleaved.
  [[nodiscard]] int head_size() const { return padded(1 + 2 * columns_, kMostLanes); }
  void keep_d(const FrontFactors& factors);

  Front thin_;
  double* data_ = nullptr;
  int order_ = 0;
  int columns_ = 0;
  int halves_ = 1;
  std::ptrdiff_t stride_ = 0;
};

}  // namespace tricycle::detail
