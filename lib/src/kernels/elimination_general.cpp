// Blocked LU with threshold partial pivoting among the candidates. A delayed unknown goes on with
// whichever candidate equation is left beside it, so a front needs only one list of variables.
#include <cmath>

#include "kernels/blas.hpp"
#include "kernels/elimination.hpp"

namespace tricycle::detail {
namespace {

constexpr int kPanel = 32;

class GeneralEliminator {
 public:
  GeneralEliminator(Front& front, int candidates, const PivotRule& rule, Elimination& work)
      : front_(front),
        order_(front.order()),
        candidates_(candidates),
        rule_(rule),
        work_(work),
        equations_(work.equations),
        inverse_(room_for(work.inverse, candidates)) {
    equations_ = work.origin;
  }

  FrontFactors run(FactorStore& store) {
    for (int before = -1; done_ > before && done_ < candidates_;) {
      before = done_;
      for (int untried_end = candidates_; done_ < untried_end;) {
        untried_end = factor_panel(untried_end);
        work_.poll(order_);
      }
    }
    // A zero column can be dropped only with a zero row. Those are known in the last front, where
    // every column that is left is zero.
    if (candidates_ == order_) {
      while (done_ < order_) drop_null();
    }
    return keep(store);
  }

 private:
  /// Returns the new end of the untried columns, having put those that failed behind it.
  int factor_panel(int untried_end) {
    const int start = done_;
    const int end = std::min(start + kPanel, untried_end);
    work_.exchanges.clear();
    for (int hopeful_end = end; done_ < hopeful_end;) {
      if (!try_pivot(start, end)) exchange_columns(done_, --hopeful_end);
    }
    for (int j = 0; j < order_; ++j) {
      if (j >= start && j < end) continue;
      double* column = front_.column(j);
      for (const auto [first, second] : work_.exchanges) std::swap(column[first], column[second]);
    }
    if (end < order_) {
      const int stride = front_.stride();
      const double* l = front_.column(start);
      double* u = front_.column(end);
      blas::solve_unit_lower(done_ - start, order_ - end, l + start, stride, u + start, stride);
      blas::subtract_product('N', order_ - done_, order_ - end, done_ - start, l + done_, stride,
                             u + start, stride, u + done_, stride);
    }
    for (int failed = end - 1; failed >= done_; --failed) exchange_columns(failed, --untried_end);
    return untried_end;
  }

  bool try_pivot(int start, int end) {
    double* column = front_.column(done_);
    const auto size = [](double entry) { return std::abs(entry); };
    const int row = static_cast<int>(
        std::ranges::max_element(column + done_, column + candidates_, {}, size) - column);
    double largest = size(column[row]);
    for (int i = candidates_; i < order_; ++i) largest = std::max(largest, size(column[i]));
    if (rule_.replacement == 0) {
      if (largest <= rule_.null_tolerance) return false;
      if (size(column[row]) < rule_.threshold * largest) return false;
    } else if (size(column[row]) <= rule_.null_tolerance) {
      column[row] = -rule_.replacement;
      work_.tally.smallest = 0;
    }

    for (int j = start; j < end; ++j) std::swap(front_.column(j)[row], front_.column(j)[done_]);
    work_.exchanges.push_back({row, done_});
    std::swap(equations_[row], equations_[done_]);
    const double inverse = inverse_[done_] = 1 / column[done_];
    work_.tally.smallest = std::min(work_.tally.smallest, size(column[done_]));
    work_.tally.growth = std::max(work_.tally.growth, largest);
    for (int i = done_ + 1; i < order_; ++i) column[i] *= inverse;
    for (int j = done_ + 1; j < end; ++j) {
      double* __restrict target = front_.column(j);
      const double u = target[done_];
      if (u == 0) continue;
      for (int i = done_ + 1; i < order_; ++i) target[i] -= column[i] * u;
    }
    ++done_;
    return true;
  }

  void exchange_columns(int first, int second) {
    if (first == second) return;
    std::swap_ranges(front_.column(first), front_.column(first) + order_, front_.column(second));
    std::swap(work_.origin[first], work_.origin[second]);
  }

  void drop_null() {
    std::fill(front_.column(done_) + done_, front_.column(done_) + order_, 0.0);
    inverse_[done_] = 0;
    work_.nulls.push_back(done_++);
  }

  /// A right-hand side arrives in the order of the unknowns. These exchanges put it in the order of
  /// the equations.
  const int* keep_row_exchanges(FactorStore& store) {
    int* exchanges = store.integers.take(order_);
    int* holds = store.integers.copy(work_.origin).data();
    int* place = store.integers.take(order_);
    for (int i = 0; i < order_; ++i) place[holds[i]] = i;
    for (int i = 0; i < order_; ++i) {
      const int from = exchanges[i] = place[equations_[i]];
      place[holds[i]] = from;
      holds[from] = holds[i];
    }
    return exchanges;
  }

  FrontFactors keep(FactorStore& store) {
    const std::size_t size = static_cast<std::size_t>(done_) * (2 * order_ - done_);
    double* kept = store.reals.take(size + done_);
    const FrontFactors factors{order_, done_, kept, kept + size, keep_row_exchanges(store)};
    for (int j = 0; j < order_; ++j) {
      kept = std::copy_n(front_.column(j), j < done_ ? order_ : done_, kept);
    }
    std::copy_n(inverse_, done_, kept);
    return factors;
  }

  Front& front_;
  int order_;
  int candidates_;
  const PivotRule& rule_;
  Elimination& work_;
  std::vector<int>& equations_;
  double* inverse_;
  int done_ = 0;
};

void subtract_multiple(double* __restrict x, const double* __restrict column, double factor,
                       int length) {
  for (int i = 0; i < length; ++i) x[i] -= column[i] * factor;
}

double product_of(const double* a, const double* b, int length) {
  double sum = 0;
  for (int i = 0; i < length; ++i) sum += a[i] * b[i];
  return sum;
}

}  // namespace

FrontFactors eliminate_general(Front& front, int candidates, const PivotRule& rule,
                               FactorStore& store, Elimination& work) {
  return GeneralEliminator(front, candidates, rule, work).run(store);
}

void forward_general(const FrontFactors& factors, double* x) {
  const int order = factors.order;
  for (int i = 0; i < order; ++i) std::swap(x[i], x[factors.row_exchanges[i]]);
  const double* column = factors.triangle;
  for (int j = 0; j < factors.eliminated; ++j, column += order) {
    subtract_multiple(x + j + 1, column + j + 1, x[j], order - j - 1);
  }
}

void backward_general(const FrontFactors& factors, double* x) {
  const int pivots = factors.eliminated;
  const double* column = factors.inverse;
  for (int j = factors.order - 1; j >= pivots; --j) {
    column -= pivots;
    subtract_multiple(x, column, x[j], pivots);
  }
  for (int j = pivots - 1; j >= 0; --j) {
    column -= factors.order;
    x[j] *= factors.inverse[j];
    subtract_multiple(x, column, x[j], j);
  }
}

/// Applies U^-T, which is the adjoint of backward_general.
void forward_general_transposed(const FrontFactors& factors, double* x) {
  const int pivots = factors.eliminated;
  const double* column = factors.triangle;
  for (int j = 0; j < pivots; ++j, column += factors.order) {
    x[j] = (x[j] - product_of(column, x, j)) * factors.inverse[j];
  }
  for (int j = pivots; j < factors.order; ++j, column += pivots) {
    x[j] -= product_of(column, x, pivots);
  }
}

/// Applies L^-T and undoes the row exchanges, which is the adjoint of forward_general.
void backward_general_transposed(const FrontFactors& factors, double* x) {
  const int order = factors.order;
  for (int j = factors.eliminated - 1; j >= 0; --j) {
    const double* column = factors.triangle + std::ptrdiff_t{j} * order;
    x[j] -= product_of(column + j + 1, x + j + 1, order - j - 1);
  }
  for (int i = order - 1; i >= 0; --i) std::swap(x[i], x[factors.row_exchanges[i]]);
}

}  // namespace tricycle::detail
