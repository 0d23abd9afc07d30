// L D U with threshold partial pivoting among the candidates. L overwrites the front's columns,
// while the rows of D U are taken out of the front and kept as columns, so that both are updated by
// the same product. A diagonal entry is the pivot unless the test of its column finds it weak.
//
// A delayed unknown goes on with whichever candidate equation is left beside it, so a front needs
// only one list of variables.
#include <cmath>

#include "kernels/dense_product.hpp"
#include "kernels/elimination.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/elimination_general.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

class GeneralEliminator {
 public:
  GeneralEliminator(Front& front, int candidates, const PivotRule& rule, Elimination& work)
      : a_(front.column(0)),
        stride_(front.stride()),
        order_(front.order()),
        rows_(padded(order_, kWidth)),
        columns_(front.columns()),
        candidates_(candidates),
        rule_(rule),
        work_(work),
        tile_(room_for(work.columns, static_cast<std::size_t>(kTile + candidates) * stride_)),
        inverse_(room_for(work.inverse, 2 * static_cast<std::size_t>(candidates))) {
    work.equations.clear();
  }

  FrontFactors run(FactorStore& store) {
    const int panel_size = panel_size_for(order_);
    for (const double threshold :
         {std::max(rule_.threshold, kPreferredThreshold), rule_.threshold}) {
      threshold_ = threshold;
      for (int before = -1; done_ > before && done_ < candidates_;) {
        before = done_;
        for (int untried_end = candidates_; done_ < untried_end;) {
          const bool whole = with_tile_size(untried_end - done_,
                                            [&](auto size) HWY_ATTR { return take_tile<size>(); });
          if (!whole) exchange_columns(done_, --untried_end);
          if (done_ - panel_start_ >= panel_size) finish_panel();
        }
      }
      if (threshold == rule_.threshold) break;
    }
    finish_panel();
    // A zero column can be dropped only with a zero row. Those are known in the last front, where
    // every column that is left is zero.
    if (candidates_ == order_) {
      while (done_ < order_) drop_null();
    }
    return keep(store);
  }

 private:
  /// A diagonal entry of this share of its column's largest is taken without a search.
  static constexpr double kStrong = 0.5;

  [[nodiscard]] double* a(int column) const { return a_ + column * stride_; }
  /// A row of a thin front, beyond the stored columns.
  [[nodiscard]] double* thin_row(int row) const { return a(columns_ + row); }
  /// The row of D U that belongs to a pivot.
  [[nodiscard]] double* u(int pivot) const { return tile_ + (kTile + pivot) * stride_; }

  /// Takes the pivots of the next columns, up to the first that has none. Returns whether all had.
  template <int kSize>
  HWY_NOINLINE bool take_tile() {
    const int first = done_;
    subtract_outer_tile(
        {a(panel_start_), u(panel_start_), first - panel_start_, stride_, &work_.coming},
        {first, first + kSize, order_, false}, a(first), tile_);
    exchanged_ = false;
    take_columns<0, kSize>(largest_from(first, tile_, order_));
    if (done_ > first)
      with_tile_size(done_ - first, [&](auto size) HWY_ATTR { take_rows<size>(); });
    return done_ == first + kSize;
  }

  /// Column c of the tile is up to date, and `largest` is its largest entry from the diagonal down.
  template <int c, int kSize>
  HWY_INLINE void take_columns(double largest) {
    const std::ptrdiff_t stride = stride_;
    double* column = tile_ + c * stride;
    const int row = pivot_rows_[c] = done_;
    const double size = std::abs(column[row]);
    if (!(size >= kStrong * largest && size > rule_.null_tolerance) && !search(c, kSize, largest))
      return;

    const double inverse = inverse_[2 * row] = 1 / column[row];
    inverse_[2 * row + 1] = 0;
    tally_.smallest = std::min(tally_.smallest, std::abs(column[row]));
    tally_.growth = std::max(tally_.growth, largest);
    multipliers_[c] = largest * std::abs(inverse);
    Vector factors[kSize];
    for (int k = c + 1; k < kSize; ++k) factors[k] = splat(corner_[c][k] = tile_[row + k * stride]);
    Vector next_largest = hn::Zero(kWide);
    double* l = a(row);
    double* tile = tile_;
    const auto eliminate = [&](int i, auto has_pivot) HWY_ATTR {
      Vector multipliers = hn::Mul(load(column + i), splat(inverse));
      if (has_pivot) multipliers = from_row_on(row + 1, i, multipliers);
      store(multipliers, l + i);
      for (int k = c + 1; k < kSize; ++k) {
        Vector entries = hn::NegMulAdd(multipliers, factors[k], load(tile + k * stride + i));
        store(entries, tile + k * stride + i);
        if (has_pivot) entries = from_row_on(row + 1, i, entries);
        if (k == c + 1) next_largest = hn::Max(next_largest, hn::Abs(entries));
      }
    };
    eliminate(row & -kWidth, std::true_type());
    for (int i = (row & -kWidth) + kWidth, end = rows_; i < end; i += kWidth)
      eliminate(i, std::false_type());
    ++done_;
    if constexpr (c + 1 < kSize) take_columns<c + 1, kSize>(largest_lane(next_largest));
  }

  /// The largest entry in the rows from `first` up to `end`.
  [[nodiscard]] HWY_INLINE static double largest_from(int first, const double* column, int end) {
    Vector largest = hn::Zero(kWide);
    int i = first & -kWidth;
    Vector sizes = hn::Abs(from_row_on(first, i, load(column + i)));
    for (; i + kWidth < end; i += kWidth, sizes = hn::Abs(load(column + i)))
      largest = hn::Max(largest, sizes);
    return largest_lane(hn::Max(largest, hn::AndNot(from_row_on(end, i, sizes), sizes)));
  }

  /// Brings the best candidate of column c of the tile to the diagonal, if it is good enough.
  HWY_NOINLINE bool search(int c, int tile_size, double largest) {
    double* column = tile_ + c * stride_;
    const double best = largest_from(done_, column, candidates_);
    if (rule_.replacement == 0) {
      if (!(largest > rule_.null_tolerance && best >= threshold_ * largest)) return false;
    } else if (best <= rule_.null_tolerance) {
      column[done_] = -rule_.replacement;
      tally_.smallest = 0;
      return true;
    }
    int row = done_ & -kWidth;
    for (; row < candidates_; row += kWidth) {
      const Vector sizes = hn::Abs(from_row_on(done_, row, load(column + row)));
      const auto lane = hn::FindFirstTrue(kWide, hn::Eq(sizes, splat(best)));
      if (lane < 0) continue;
      row += static_cast<int>(lane);
      break;
    }
    // Only NaNs can hide the largest entry.
    if (row < done_ || row >= candidates_) return false;
    if (row == done_) return true;

    for (int k = c; k < tile_size; ++k)
      std::swap(tile_[row + k * stride_], tile_[done_ + k * stride_]);
    for (int j = panel_start_; j < done_; ++j) std::swap(a(j)[row], a(j)[done_]);
    if (panel_start_ > 0) work_.exchanges.push_back({row, done_});
    track_equations();
    std::swap(work_.equations[row], work_.equations[done_]);
    pivot_rows_[c] = row;
    exchanged_ = true;
    return true;
  }

  /// Finds the rows of D U for the last kSize pivots, and makes their exchanges in the later
  /// columns.
  template <int kSize>
  HWY_INLINE void take_rows() {
    const int first = done_ - kSize;
    const std::ptrdiff_t stride = stride_;
    double* rows = u(first);
    for (int c = 0; c < kSize; ++c) {
      store(hn::Zero(kWide), rows + c * stride + rows_ - kWidth);
      for (int i = first & -kWidth; i < done_; i += kWidth)
        store(splat(hidden_zero()), rows + c * stride + i);
    }
    gather_rows<kSize>(first);
    const int top = done_ & -kWidth;
    OuterProduct product{u(panel_start_), a(panel_start_), first - panel_start_, stride,
                         &work_.coming};
    product.w -= kSize;  // The columns of the product are the pivots, which lie before its rows.
    subtract_outer_tile(product, {done_, done_ + kSize, order_, false}, rows, rows);

    Vector l[kSize][kSize];
    Vector largest[kSize];
    for (int c = 0; c < kSize; ++c) {
      largest[c] = hn::Zero(kWide);
      for (int k = 0; k < c; ++k) l[c][k] = splat(a(first + k)[first + c]);
    }
    for (int i = top, below = done_, end = rows_; i < end; i += kWidth) {
      Vector x[kSize];
      for (int c = 0; c < kSize; ++c) {
        x[c] = load(rows + c * stride + i);
        if (i < below) x[c] = from_row_on(below, i, x[c]);
        for (int k = 0; k < c; ++k) x[c] = hn::NegMulAdd(x[k], l[c][k], x[c]);
        store(x[c], rows + c * stride + i);
        largest[c] = hn::Max(largest[c], hn::Abs(x[c]));
      }
    }
    Vector growth = hn::Zero(kWide);
    for (int c = 0; c < kSize; ++c) {
      for (int k = c + 1; k < kSize; ++k) rows[c * stride + first + k] = corner_[c][k];
      growth = hn::Max(growth, hn::Mul(largest[c], splat(multipliers_[c])));
    }
    tally_.growth = std::max(tally_.growth, largest_lane(growth));
  }

  template <int kSize>
  HWY_INLINE void gather_rows(int first) {
    const std::ptrdiff_t stride = stride_;
    double* rows = u(first);
    int j = done_;
    for (; kSize == kTile && !exchanged_ && j + kTile <= columns_; j += kTile) {
      Quad tile[kTile];
      for (int k = 0; k < kTile; ++k) tile[k] = Quad::at(a(j + k) + first);
      transpose(tile);
      for (int c = 0; c < kTile; ++c) tile[c].put(rows + c * stride + j);
    }
    for (; j < columns_; ++j) {
      double* column = a(j);
      for (int c = 0; c < kSize; ++c) {
        rows[c * stride + j] = column[pivot_rows_[c]];
        column[pivot_rows_[c]] = column[first + c];
      }
    }
    for (int c = 0; c < kSize && j < order_; ++c) {
      double* taken = thin_row(pivot_rows_[c]);
      std::copy(taken + j, taken + order_, rows + c * stride + j);
      if (pivot_rows_[c] != first + c) std::copy_n(thin_row(first + c) + j, order_ - j, taken + j);
    }
  }

  void finish_panel() {
    if (done_ == panel_start_) return;
    subtract_outer({a(panel_start_), u(panel_start_), done_ - panel_start_, stride_, &work_.coming},
                   {done_, columns_, order_, false}, a_, work_.packed, *work_.threads);
    if (columns_ < order_) {
      subtract_outer(
          {u(panel_start_), a(panel_start_), done_ - panel_start_, stride_, &work_.coming},
          {done_, columns_, order_, false}, thin_row(0), work_.packed, *work_.threads);
    }
    work_.panels.push_back({done_, count(work_.exchanges)});
    panel_start_ = done_;
    work_.poll(order_);
  }

  /// The list of equations is made only once it can differ from that of the unknowns.
  void track_equations() {
    if (work_.equations.empty()) work_.equations = work_.origin;
  }

  void exchange_columns(int first, int second) {
    if (first == second) return;
    track_equations();
    std::swap_ranges(a(first), a(first) + order_, a(second));
    for (int pivot = 0; pivot < done_; ++pivot) std::swap(u(pivot)[first], u(pivot)[second]);
    work_.permuted = true;
    std::swap(work_.origin[first], work_.origin[second]);
  }

  void drop_null() {
    std::fill_n(a(done_), rows_, 0.0);
    std::fill_n(u(done_), rows_, 0.0);
    inverse_[2 * done_] = inverse_[2 * done_ + 1] = 0;
    work_.nulls.push_back(done_++);
  }

  /// A right-hand side arrives in the order of the unknowns. These exchanges put it in the order of
  /// the equations.
  const int* keep_row_exchanges(FactorStore& store) {
    if (work_.equations.empty()) return nullptr;
    int* exchanges = store.integers.take(order_);
    int* holds = room_for(work_.permutations, 2 * static_cast<std::size_t>(order_));
    int* place = std::ranges::copy(work_.origin, holds).out;
    for (int i = 0; i < order_; ++i) place[holds[i]] = i;
    for (int i = 0; i < order_; ++i) {
      const int from = exchanges[i] = place[work_.equations[i]];
      place[holds[i]] = from;
      holds[from] = holds[i];
    }
    return exchanges;
  }

  FrontFactors keep(FactorStore& store) {
    const std::size_t size = triangle_size(order_, done_, kWidth);
    double* kept = store.reals.take(2 * size + padded(2 * done_, kWidth));
    work_.catch_up_rows(a_, stride_);
    store_triangle(a_, stride_, order_, done_, kept);
    store_triangle(u(0), stride_, order_, done_, kept + size, inverse_);
    std::copy_n(inverse_, 2 * done_, kept + 2 * size);
    if (columns_ < order_) std::copy_n(u(0), done_ * stride_, thin_row(0));
    work_.tally = tally_;
    return {order_, done_, kept, kept + size, size, kept + 2 * size, keep_row_exchanges(store)};
  }

  double* a_;
  std::ptrdiff_t stride_;
  int order_;
  int rows_;
  int columns_;
  int candidates_;
  PivotRule rule_;
  double threshold_ = 0;  ///< For now.
  Elimination& work_;
  double* tile_;  ///< The up-to-date columns of the present tile. The rows of D U follow them.
  double* inverse_;
  PivotTally tally_;
  int done_ = 0;
  int panel_start_ = 0;
  // Of the present tile's pivots: where each came from, the largest multiplier, and D U among them.
  int pivot_rows_[kTile]{};
  bool exchanged_ = false;
  double multipliers_[kTile]{};
  double corner_[kTile][kTile]{};
};

FrontFactors eliminate_by_lu(Front& front, int candidates, const PivotRule& rule,
                             FactorStore& store, Elimination& work) {
  return GeneralEliminator(front, candidates, rule, work).run(store);
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(eliminate_by_lu);

FrontFactors eliminate_general(Front& front, int candidates, const PivotRule& rule,
                               FactorStore& store, Elimination& work) {
  return HWY_DYNAMIC_DISPATCH(eliminate_by_lu)(front, candidates, rule, store, work);
}

}  // namespace tricycle::detail
#endif
