// Seeded random block-tridiagonal matrices with dense blocks of one order n.
//
// Entries are uniform in (-1, 1) / sqrt(n), which gives a block a 2-norm near 1.15. Adding 5 to the
// diagonal then keeps the condition number under 10. The indefinite kind adds 5 or -5 at random,
// with both signs in every block. No kind needs rows to be exchanged.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace dense_blocks {

enum class Kind { definite, indefinite, nonsymmetric };

struct Shape {
  Kind kind;
  int order;
  int stages;

  [[nodiscard]] bool symmetric() const { return kind != Kind::nonsymmetric; }
  [[nodiscard]] int rows() const { return order * stages; }
  [[nodiscard]] std::size_t block_entries() const { return std::size_t{1} * order * order; }
  /// Of the blocks that define the matrix: a symmetric one has none above the diagonal.
  [[nodiscard]] std::size_t bytes() const {
    return sizeof(double) * block_entries() * (symmetric() ? 2 * stages - 1 : 3 * stages - 2);
  }
};

class Chain {
 public:
  /// `regenerated` holds only one block at a time, so that the chain stays out of memory figures.
  enum class Storage { kept, regenerated };

  Chain(Shape shape, Storage storage);

  [[nodiscard]] const Shape& shape() const { return shape_; }

  /// Block (i, j), stored by rows, for |i - j| <= 1. It is valid until the next call.
  [[nodiscard]] std::span<const double> block(int i, int j) const;

  /// The blocks (i + row_offset, i + column_offset) for all i, one after another, each stored by
  /// columns. The offsets are 0 or 1.
  [[nodiscard]] std::vector<double> band_by_columns(int row_offset, int column_offset) const;

  /// The largest |b - A x| / |b| over the columns, in infinity norms; infinity if there is a NaN.
  [[nodiscard]] double relative_residual(std::span<const double> b,
                                         std::span<const double> x) const;

  [[nodiscard]] std::vector<double> right_hand_sides(int columns) const;

 private:
  void generate(int i, int j, std::span<double> block) const;

  Shape shape_;
  Storage storage_;
  mutable std::vector<double> values_;
};

}  // namespace dense_blocks
