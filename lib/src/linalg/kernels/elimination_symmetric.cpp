// L D L^T with threshold pivoting. A tile is factored as it stands, and tested afterwards
// (kernels/symmetric_tile-inl.hpp). Only a column that fails that test is searched for a better
// pivot, by itself.
#include <cmath>

#include "kernels/dense_product.hpp"
#include "kernels/elimination.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/elimination_symmetric.cpp"
#include <hwy/foreach_target.h>

#include "kernels/symmetric_tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

class SymmetricEliminator {
 public:
  SymmetricEliminator(Front& front, int candidates, const PivotRule& rule, Elimination& work)
      : a_(front.column(0)),
        stride_(front.stride()),
        order_(front.order()),
        rows_(padded(order_, kWidth)),
        columns_(front.columns()),
        candidates_(candidates),
        tested_(rule.replacement > 0 ? candidates : order_),
        panel_size_(panel_size_for(order_)),
        rule_(rule),
        work_(work),
        w_(room_for(work.columns, static_cast<std::size_t>(panel_size_ + kTile) * stride_)),
        inverse_(room_for(work.inverse, 2 * static_cast<std::size_t>(candidates))) {}

  FrontFactors run(FactorStore& store) {
    const int all = candidates_;
    int opened = 0;
    while (work_.shared != nullptr && tested_ == order_ && opened < all) {
      opened = std::min(all, opened + SharedUpdate::kWindow);
      if (order_ - opened < SharedUpdate::kSmallest) break;
      take_window(opened);
    }
    candidates_ = all;
    take_pivots();
    return keep(store);
  }

 private:
  /// A 1x1 pivot this strong is taken without looking for a better one.
  static constexpr double kStrong = 0.25;

  /// An up-to-date column of the remaining matrix, with its diagonal entry taken out.
  struct Column {
    double* entries;
    int row;
    double diagonal;
    double largest;            ///< Among the rows that the threshold test covers.
    double largest_candidate;  ///< Among the candidates.
  };

  /// A candidate that fails goes behind the untried ones. All that are left are tried again for as
  /// long as that finds a pivot.
  HWY_NOINLINE void take_pivots() {
    for (const double threshold :
         {std::max(rule_.threshold, kPreferredThreshold), rule_.threshold}) {
      limit_ = 1 / threshold;
      for (int before = -1; done_ > before && done_ < candidates_;) {
        before = done_;
        for (int untried_end = candidates_; done_ < untried_end;) {
          if (!take_tile(untried_end) && !search_pivot()) put_off(--untried_end);
          if (done_ - panel_start_ >= panel_size_) finish_panel();
        }
      }
      if (threshold == rule_.threshold) break;
    }
    finish_panel();
  }

  /// Returns whether any of the next few columns made a pivot as it stood.
  HWY_INLINE bool take_tile(int end) {
    // Each tile that fails at once, in a row, leaves more of the next columns to the search.
    if (searches_due_ > 0) {
      --searches_due_;
      return false;
    }
    end = std::min(end, done_ + kTile);
    subtract_outer_tile(panel(), {done_, end, order_, true}, a(done_), w(done_));
    const TileColumns columns{w(done_), a(done_), stride_, done_, rows_};
    const TileLimits limits{std::min(1 / rule_.threshold, rule_.unsearched),
                            16 * rule_.null_tolerance};
    const int taken = with_tile_size(end - done_, [&](auto size) HWY_ATTR {
      return SymmetricTile<size>(columns).factor(limits, inverse_ + 2 * done_, tally_);
    });
    done_ += taken;
    failed_tiles_ = taken == 0 ? failed_tiles_ + 1 : 0;
    searches_due_ = failed_tiles_ / 2;
    return taken > 0;
  }

  /// Pivots among the rows before `end`, and leaves the columns after them to a shared update.
  void take_window(int end) {
    candidates_ = end;
    window_start_ = done_;
    window_ = room_for(work_.window, static_cast<std::size_t>(end - done_) * stride_);
    take_pivots();
    work_.shared->subtract(order_ - end, done_ - window_start_, a(window_start_) + end,
                           window_ + end, a(end) + end, static_cast<int>(stride_));
    window_ = nullptr;
  }

  [[nodiscard]] double* a(int column) const { return a_ + column * stride_; }
  [[nodiscard]] double* w(int pivot) const { return w_ + (pivot - panel_start_) * stride_; }

  [[nodiscard]] OuterProduct panel() const {
    return {a(panel_start_), w_, done_ - panel_start_, stride_, &work_.coming};
  }

  HWY_NOINLINE Column fetch(int row, double* out) const {
    const int top = done_ & -kWidth;
    for (int i = row & -kWidth; i < rows_; i += kWidth) store(load(a(row) + i), out + i);
    for (int i = done_; i < row; ++i) out[i] = a(i)[row];
    OuterProduct product = panel();
    product.w += row - done_;
    subtract_outer_tile(product, {done_, done_ + 1, order_, true}, out, out);
    const double diagonal = out[row];

    Vector largest = hn::Zero(kWide);
    Vector largest_candidate = largest;
    Vector numbers = row_numbers(top);
    for (int i = top; i < rows_; i += kWidth, numbers = hn::Add(numbers, splat(kWidth))) {
      const auto live = hn::AndNot(hn::Eq(numbers, splat(row)), hn::Ge(numbers, splat(done_)));
      const Vector entries = hn::IfThenElseZero(live, load(out + i));
      store(entries, out + i);
      const Vector sizes = hn::Abs(entries);
      largest = hn::Max(largest, sizes);
      largest_candidate = hn::Max(largest_candidate,
                                  hn::IfThenElseZero(hn::Lt(numbers, splat(candidates_)), sizes));
    }
    const double inside = largest_lane(largest_candidate);
    return {out, row, diagonal, tested_ == order_ ? largest_lane(largest) : inside, inside};
  }

  /// The largest entry of a column in the rows before `end`, leaving out one row.
  [[nodiscard]] HWY_INLINE double largest_but(const Column& column, int skipped, int end) const {
    Vector largest = hn::Zero(kWide);
    Vector numbers = row_numbers(done_ & -kWidth);
    for (int i = done_ & -kWidth; i < end; i += kWidth, numbers = hn::Add(numbers, splat(kWidth))) {
      const auto counts = hn::AndNot(hn::Eq(numbers, splat(skipped)), hn::Lt(numbers, splat(end)));
      largest = hn::Max(largest, hn::IfThenElseZero(counts, hn::Abs(load(column.entries + i))));
    }
    return largest_lane(largest);
  }

  /// The candidate with the largest entry in a column, or -1 if NaNs hide it.
  [[nodiscard]] HWY_INLINE int partner_of(const Column& column) const {
    const Vector wanted = splat(column.largest_candidate);
    for (int i = done_ & -kWidth; i < candidates_; i += kWidth) {
      const auto lane = hn::FindFirstTrue(kWide, hn::Eq(hn::Abs(load(column.entries + i)), wanted));
      if (lane >= 0)
        return i + static_cast<int>(lane) < candidates_ ? i + static_cast<int>(lane) : -1;
    }
    return -1;
  }

  /// Tries the next candidate, the one that has the largest entry in its column, and both together.
  HWY_NOINLINE bool search_pivot() {
    Column first = fetch(done_, w(done_));
    const double size = std::abs(first.diagonal);
    if (std::max(size, first.largest) <= rule_.null_tolerance) return take_vanished(first);
    if (size >= kStrong * first.largest) return take_single(first);

    const int partner = first.largest_candidate > 0 ? partner_of(first) : -1;
    if (partner < 0) return first.largest <= limit_ * size && take_single(first);

    const Column second = fetch(partner, w(done_ + 1));
    const double other = std::abs(second.diagonal);
    if (other >= kStrong * second.largest && other > rule_.null_tolerance) {
      return take_single(second);
    }
    // Otherwise the choice with the smallest multipliers. A zero pivot makes its bound infinite.
    const double first_bound = first.largest / size;
    const double second_bound = other > rule_.null_tolerance ? second.largest / other : HUGE_VAL;
    const double pair_bound = bound_of_pair(first, second);
    if (pair_bound <= std::min(first_bound, second_bound)) {
      return pair_bound <= limit_ && take_pair(first, second);
    }
    return first_bound <= second_bound ? first_bound <= limit_ && take_single(first)
                                       : second_bound <= limit_ && take_single(second);
  }

  /// The largest multiplier of a 2x2 pivot, as bounded by thesis (4.3).
  [[nodiscard]] HWY_INLINE double bound_of_pair(const Column& first, const Column& second) const {
    const double p = std::abs(first.diagonal);
    const double q = std::abs(second.diagonal);
    const double off = first.entries[second.row];
    const double determinant = std::abs(first.diagonal * second.diagonal - off * off);
    // The explicit inverse is accurate only if the determinant suffers no cancellation.
    if (determinant < 0.5 * std::max(p * q, off * off) ||
        determinant <= 0.25 * rule_.null_tolerance * std::max({p, q, std::abs(off)})) {
      return HUGE_VAL;
    }
    const double in_first = largest_but(first, second.row, tested_);
    const double in_second = largest_but(second, first.row, tested_);
    return std::max(q * in_first + std::abs(off) * in_second,
                    std::abs(off) * in_first + p * in_second) /
           determinant;
  }

  /// Brings row `from` to position `to`. Its column has been fetched and will be overwritten, so
  /// only the row that was at `to` is moved in the front. Earlier panels catch up in `keep`.
  HWY_INLINE void move_up(int from, int to, int fetched) {
    if (from != to) exchange(from, to, fetched);
  }

  HWY_NOINLINE void exchange(int from, int to, int fetched) {
    const double* source = a(to);
    double* target = a(from);
    target[from] = source[to];
    for (int j = to + 1; j < from; ++j) a(j)[from] = source[j];
    for (int i = from + 1; i < order_; ++i) target[i] = source[i];
    for (int j = panel_start_; j < done_; ++j) std::swap(a(j)[from], a(j)[to]);
    for (int j = panel_start_; j < done_ + fetched; ++j) std::swap(w(j)[from], w(j)[to]);
    work_.permuted = true;
    std::swap(work_.origin[from], work_.origin[to]);
    if (panel_start_ > 0) work_.exchanges.push_back({from, to});
  }

  /// Exchanges the next candidate with a later one.
  HWY_NOINLINE void put_off(int place) {
    if (place == done_) return;
    double* saved = w(done_);
    for (int j = done_ + 1; j < place; ++j) saved[j] = a(j)[place];
    std::copy(a(place) + place, a(place) + order_, saved + place);
    exchange(place, done_, 0);
    double* column = a(done_);
    std::copy(saved + done_ + 1, saved + place, column + done_ + 1);
    std::copy(saved + place + 1, saved + order_, column + place + 1);
    column[done_] = saved[place];
  }

  bool take_vanished(Column& column) {
    if (rule_.replacement > 0 &&
        (!rule_.drops_nulls || largest_but(column, column.row, order_) > rule_.null_tolerance)) {
      column.diagonal = -rule_.replacement;
      tally_.smallest = 0;
      return take_single(column);
    }
    std::fill(a(done_) + (done_ & -kWidth), a(done_) + rows_, 0.0);
    inverse_[2 * done_] = inverse_[2 * done_ + 1] = 0;
    work_.nulls.push_back(done_++);
    return true;
  }

  HWY_NOINLINE bool take_single(const Column& column) {
    double* entries = w(done_);
    const int top = done_ & -kWidth;
    if (column.entries != entries) {
      for (int i = top; i < rows_; i += kWidth) store(load(column.entries + i), entries + i);
    }
    move_up(column.row, done_, 1);
    const double inverse = 1 / column.diagonal;
    double* l = a(done_);
    for (int i = top; i < rows_; i += kWidth)
      store(hn::Mul(load(entries + i), splat(inverse)), l + i);
    inverse_[2 * done_] = inverse;
    inverse_[2 * done_ + 1] = 0;
    ++(inverse > 0 ? tally_.positive : tally_.negative);
    tally_.smallest = std::min(tally_.smallest, std::abs(column.diagonal));
    tally_.growth = std::max(tally_.growth, column.largest * column.largest * std::abs(inverse));
    ++done_;
    return true;
  }

  HWY_NOINLINE bool take_pair(const Column& first, const Column& second) {
    const double p = first.diagonal;
    const double q = second.diagonal;
    const double off = first.entries[second.row];
    move_up(second.row, done_ + 1, 2);

    const double determinant = p * q - off * off;
    const double reciprocal = 1 / determinant;
    double* inverse = inverse_ + 2 * done_;
    inverse[0] = q * reciprocal;
    inverse[1] = -off * reciprocal;
    inverse[2] = p * reciprocal;
    inverse[3] = 0;
    const Vector e = splat(inverse[0]);
    const Vector f = splat(inverse[1]);
    const Vector g = splat(inverse[2]);
    Vector largest = hn::Zero(kWide);
    Vector numbers = row_numbers(done_ & -kWidth);
    double* l = a(done_);
    for (int i = done_ & -kWidth; i < rows_; i += kWidth) {
      const auto below = hn::Ge(numbers, splat(done_ + 2));
      const Vector u = hn::IfThenElseZero(below, load(first.entries + i));
      const Vector v = hn::IfThenElseZero(below, load(second.entries + i));
      const Vector lu = hn::MulAdd(e, u, hn::Mul(f, v));
      const Vector lv = hn::MulAdd(f, u, hn::Mul(g, v));
      store(lu, l + i);
      store(lv, l + stride_ + i);
      largest = hn::Max(largest, hn::Max(hn::Abs(lu), hn::Abs(lv)));
      numbers = hn::Add(numbers, splat(kWidth));
    }

    const int positive = determinant < 0 ? 1 : p > 0 ? 2 : 0;
    tally_.positive += positive;
    tally_.negative += 2 - positive;
    tally_.smallest =
        std::min(tally_.smallest,
                 std::abs(determinant) / std::max({std::abs(p), std::abs(q), std::abs(off)}));
    tally_.growth =
        std::max(tally_.growth, largest_lane(largest) * std::max(first.largest, second.largest));
    done_ += 2;
    return true;
  }

  HWY_NOINLINE void finish_panel() {
    const int pivots = done_ - panel_start_;
    if (pivots == 0) return;
    subtract_outer(panel(), {done_, window_ == nullptr ? columns_ : candidates_, order_, true}, a_,
                   work_.packed, *work_.threads);
    if (window_ != nullptr)
      std::copy_n(w_, pivots * stride_, window_ + (panel_start_ - window_start_) * stride_);
    work_.panels.push_back({done_, count(work_.exchanges)});
    panel_start_ = done_;
    work_.poll(order_);
  }

  FrontFactors keep(FactorStore& store) {
    const std::size_t size = triangle_size(order_, done_, kWidth);
    double* kept = store.reals.take(size + padded(2 * done_, kWidth));
    const FrontFactors factors{order_, done_, kept, kept, size, kept + size};
    work_.catch_up_rows(a_, stride_);
    store_triangle(a_, stride_, order_, done_, kept);
    std::copy_n(inverse_, 2 * done_, kept + size);
    work_.tally = tally_;
    return factors;
  }

  double* a_;
  std::ptrdiff_t stride_;
  int order_;
  int rows_;
  int columns_;
  int candidates_;
  int tested_;
  int panel_size_;
  PivotRule rule_;
  double limit_ = 0;  ///< The largest multiplier that is allowed for now.
  Elimination& work_;
  double* w_;  ///< The panel's columns of L D.
  double* inverse_;
  PivotTally tally_;
  int done_ = 0;
  int panel_start_ = 0;
  int failed_tiles_ = 0, searches_due_ = 0;
  double* window_ = nullptr;  ///< The columns of L D of the open window, if there is one.
  int window_start_ = 0;
};

FrontFactors eliminate(Front& front, int candidates, const PivotRule& rule, FactorStore& store,
                       Elimination& work) {
  return SymmetricEliminator(front, candidates, rule, work).run(store);
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(eliminate);

FrontFactors eliminate_symmetric(Front& front, int candidates, const PivotRule& rule,
                                 FactorStore& store, Elimination& work) {
  return HWY_DYNAMIC_DISPATCH(eliminate)(front, candidates, rule, store, work);
}

}  // namespace tricycle::detail
#endif
