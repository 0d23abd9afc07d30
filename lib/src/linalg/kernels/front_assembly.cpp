// Summing dense matrices into a front, a tile of four by four at a time. Where four rows stay
// neighbours in the front, as most do, a tile takes four vector operations.
#include <cmath>

#include "kernels/front.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/front_assembly.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

using Spread = Front::Spread;

/// The rows from `first` on, of which there are `size`.
HWY_INLINE Spread spread_of(const int* places, int first, int size) {
  const int a = places[first];
  const int b = places[first + std::min(size - 1, 1)];
  const int c = places[first + std::min(size - 1, 2)];
  const int d = places[first + std::min(size - 1, 3)];
  const bool consecutive = (b == a + 1) & (c == a + 2) & (d == a + 3);
  return {std::min(std::min(a, b), std::min(c, d)), std::max(std::max(a, b), std::max(c, d)),
          consecutive ? first + kTile : 0};
}

/// Up to kTile columns of a piece, each indexed by the row.
template <int kColumns, bool kScaled>
struct SourceColumns {
  const double* entries[kColumns];
  const int* places;
  const double* row_scales = nullptr;
  const double* scales = nullptr;

  [[nodiscard]] HWY_INLINE double one(int i, int c) const {
    return kScaled ? entries[c][i] * row_scales[i] * scales[c] : entries[c][i];
  }
  [[nodiscard]] HWY_INLINE Quad four(int i, int c) const {
    const Quad quad = Quad::at(entries[c] + i);
    return kScaled ? quad * Quad::at(row_scales + i) * Quad::all(scales[c]) : quad;
  }
};

class Assembler {
 public:
  /// Row i of the piece goes to places[i]. If `triangular`, the piece is a lower triangle that
  /// stands for its mirror image too.
  Assembler(Front& front, const int* places, int rows, bool triangular, RawVector<Spread>& spreads)
      : a_(front.column(0)),
        stride_(front.stride()),
        symmetric_(front.symmetric()),
        triangular_(triangular),
        places_(places),
        rows_(rows),
        spreads_(room_for(spreads, rows / kTile + 1)) {
    Spread below{0, 0, 0};
    for (int i = (rows - 1) & -kTile; i >= 0; i -= kTile) {
      Spread spread = spread_of(places, i, rows - i);
      if (spread.run_end > 0 && below.run_end > 0 && below.lowest == spread.highest + 1)
        spread.run_end = below.run_end;
      spreads_[i / kTile] = below = spread;
    }
  }

  /// `first` is the number of the first column.
  template <int kColumns, bool kScaled>
  HWY_INLINE void add(const SourceColumns<kColumns, kScaled> source, int first) const {
    const Spread across = triangular_ && kColumns == kTile ? spreads_[first / kTile]
                                                           : spread_of(source.places, 0, kColumns);
    const bool both_ways = triangular_ && !symmetric_;
    double* targets[kColumns];
    for (int c = 0; c < kColumns; ++c) targets[c] = a_ + source.places[c] * stride_;
    const auto add_four = [](const Quad& quad, double* to)
                              HWY_ATTR { (Quad::at(to) + quad).put(to); };

    for (int i = triangular_ ? first : 0; i < rows_; i += kTile) {
      const Spread down = spreads_[i / kTile];
      const bool on_diagonal = triangular_ && i == first;
      const bool direct =
          !both_ways && !on_diagonal && (!symmetric_ || down.lowest > across.highest);
      if (down.run_end > 0 && (direct || (symmetric_ && on_diagonal))) {
        add_run(source, i, down.run_end, on_diagonal, targets, down.lowest - i);
        i = down.run_end - kTile;
      } else if (direct) {
        for (int k = i; k < std::min(i + kTile, rows_); ++k) {
          const int place = places_[k];
          for (int c = 0; c < kColumns; ++c) targets[c][place] += source.one(k, c);
        }
      } else if (symmetric_ && across.run_end > 0 && i + kTile <= rows_ &&
                 down.highest < across.lowest) {
        Quad tile[kTile] = {};
        for (int c = 0; c < kColumns; ++c) tile[c] = source.four(i, c);
        transpose(tile);
        for (int k = 0; k < kTile; ++k)
          add_four(tile[k], a_ + places_[i + k] * stride_ + across.lowest);
      } else {
        for (int c = 0; c < kColumns; ++c) {
          for (int k = on_diagonal ? i + c : i; k < std::min(i + kTile, rows_); ++k)
            add_entry(places_[k], source.places[c], source.one(k, c));
        }
      }
    }
  }

 private:
  /// Row i goes to row i + shift of the targets.
  template <int kColumns, bool kScaled>
  HWY_INLINE static void add_run(const SourceColumns<kColumns, kScaled>& source, std::ptrdiff_t i,
                                 std::ptrdiff_t end, bool on_diagonal,
                                 double* const (&targets)[kColumns], int shift) {
    double* to[kColumns];
    Quad scales[kColumns];
    for (int c = 0; c < kColumns; ++c) {
      to[c] = targets[c] + shift;
      scales[c] = Quad::all(kScaled ? source.scales[c] : 1);
    }
    const auto add_tile = [&](auto masked) HWY_ATTR {
      Quad tile[kColumns];
      for (int c = 0; c < kColumns; ++c) {
        Quad entries = Quad::at(source.entries[c] + i);
        if (kScaled) entries = entries * Quad::at(source.row_scales + i) * scales[c];
        tile[c] = Quad::at(to[c] + i) + (masked ? entries.from_place_on(c) : entries);
      }
      for (int c = 0; c < kColumns; ++c) tile[c].put(to[c] + i);
      i += kTile;
    };
    // A panel has zeros above its diagonal already.
    if (on_diagonal && !kScaled) add_tile(std::true_type());
    while (i < end) add_tile(std::false_type());
  }

  HWY_INLINE void add_entry(int row, int column, double value) const {
    if (symmetric_) {
      a_[std::max(row, column) + std::min(row, column) * stride_] += value;
      return;
    }
    a_[row + column * stride_] += value;
    if (triangular_ && row != column) a_[column + row * stride_] += value;
  }

  double* a_;
  std::ptrdiff_t stride_;
  bool symmetric_, triangular_;
  const int* places_;
  int rows_;
  Spread* spreads_;
};

/// Calls pass(first, last) for ranges of whole tiles that cover the columns of a square or of its
/// lower triangle. The ranges are of equal area, and run side by side if that is large.
template <class Pass>
HWY_INLINE void for_all_columns(const Front& front, int order, bool triangle, const Pass& pass) {
  constexpr Index kLeastEntries = 2 * kLeastInPass;
  const int shares =
      front.threads->pieces(Index{order} * order / (triangle ? 2 : 1), kLeastEntries);
  if (shares == 1) return pass(0, order);
  const auto start_of = [&](int share) {
    const double before = static_cast<double>(share) / shares;
    const double part = triangle ? 1 - std::sqrt(1 - before) : before;
    return share == shares ? order : static_cast<int>(part * order) & -kTile;
  };
  front.threads->run(shares, [&](int i, int /*thread*/) { pass(start_of(i), start_of(i + 1)); });
}

/// No two entries of a piece go to the same place, so its columns can be added in any order.
void add_piece(Front& front, const DensePiece piece, const int* places,
               RawVector<Spread>& spreads) {
  const Assembler shared(front, places, piece.order, piece.symmetric, spreads);
  for_all_columns(front, piece.order, piece.symmetric, [&](int first, int last) HWY_ATTR {
    const Assembler assembler = shared;
    for (int j = first; j < last; j += kTile) {
      with_tile_size(last - j, [&](auto size) HWY_ATTR {
        SourceColumns<size, false> source{{}, places + j};
        for (int c = 0; c < size; ++c) source.entries[c] = piece.column(j + c);
        assembler.add(source, j);
      });
    }
  });
}

void add_panel(Front& front, const ScaledPanels& matrix, const DensePanel panel, const int* places,
               RawVector<Spread>& spreads) {
  const Assembler assembler(front, places + panel.row, panel.rows, panel.triangular, spreads);
  const double* values = matrix.values + panel.offset;
  for (int j = 0; j < panel.columns; values += kTile * panel.stride(j), j += kTile) {
    with_tile_size(panel.columns - j, [&](auto size) HWY_ATTR {
      const int first = panel.column + j;
      SourceColumns<size, true> source{
          {}, places + first, matrix.row_scales + panel.row, matrix.column_scales + first};
      for (int c = 0; c < size; ++c)
        source.entries[c] = values + c * panel.stride(j) - panel.top(j);
      assembler.add(source, j);
    });
  }
}

/// A symmetric front needs only its lower triangle, from the start of each diagonal entry's vector.
void clear(Front& front) {
  for_all_columns(front, front.order(), front.symmetric(), [&](int first, int last) HWY_ATTR {
    const int rows = padded(front.order(), kWidth);
    const std::ptrdiff_t stride = front.stride();
    double* column = front.column(first);
    const Vector zero = splat(hidden_zero());
    for (int j = first; j < last; j += kTile, column += kTile * stride) {
      with_tile_size(last - j, [&](auto size) HWY_ATTR {
        for (int i = front.symmetric() ? j & -kWidth : 0; i < rows; i += kWidth) {
          for (int c = 0; c < size; ++c) store(zero, column + c * stride + i);
        }
      });
    }
  });
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(add_piece);
HWY_EXPORT(add_panel);
HWY_EXPORT(clear);

void Front::add(const DensePiece& piece, const int* places) {
  HWY_DYNAMIC_DISPATCH(add_piece)(*this, piece, places, spreads_);
}

void Front::add(const ScaledPanels& matrix, const DensePanel& panel, const int* places) {
  HWY_DYNAMIC_DISPATCH(add_panel)(*this, matrix, panel, places, spreads_);
}

void Front::set_to_zero() {
  HWY_DYNAMIC_DISPATCH(clear)(*this);
}

}  // namespace tricycle::detail
#endif
