// The block sweeps that a user would write on LAPACK. They neither scale nor check anything.
//
// D(i) is the diagonal block of stage i, B(i) the block below it, and C(i) the block to its right.
// Each block is copied just before LAPACK overwrites it, so that the copy is still in the cache.
#include <algorithm>
#include <vector>

#include "dense_blocks/blas.hpp"
#include "dense_blocks/contender.hpp"

namespace dense_blocks {
namespace {

/// Blocks of one size, one after another.
class Band {
 public:
  Band(const Chain& chain, int row_offset, int column_offset)
      : entries_(chain.shape().block_entries()),
        values_(chain.band_by_columns(row_offset, column_offset)) {}

  double* operator[](int i) { return &values_[i * entries_]; }
  void copy_block(int i, const Band& from) {
    std::copy_n(&from.values_[i * entries_], entries_, (*this)[i]);
  }

 private:
  std::size_t entries_;
  std::vector<double> values_;
};

/// L(i) L(i)^T = D(i) - W(i-1) W(i-1)^T, with W(i) = B(i) L(i)^-T.
class CholeskySweep final : public Contender {
 public:
  explicit CholeskySweep(const Chain& chain)
      : shape_(chain.shape()), d_(chain, 0, 0), b_(chain, 1, 0), l_(d_), w_(b_) {
    factor();
  }

  void factor() override {
    const int n = shape_.order;
    int info = 0;
    for (int i = 0; i < shape_.stages; ++i) {
      l_.copy_block(i, d_);
      if (i > 0) dsyrk_("L", "N", &n, &n, &kMinusOne, w_[i - 1], &n, &kOne, l_[i], &n);
      dpotrf_("L", &n, l_[i], &n, &info);
      if (i + 1 == shape_.stages) break;
      w_.copy_block(i, b_);
      dtrsm_("R", "L", "T", "N", &n, &n, &kOne, l_[i], &n, w_[i], &n);
    }
  }

  void solve(std::span<const double> b, std::span<double> x, int columns) override {
    const int n = shape_.order, rows = shape_.rows();
    const auto part = [&](std::size_t i) { return &x[i * n]; };
    const auto divide = [&](const char* transpose, int i) {
      if (columns == 1) {
        dtrsv_("L", transpose, "N", &n, l_[i], &n, part(i), &kUnitStep);
      } else {
        dtrsm_("L", "L", transpose, "N", &n, &columns, &kOne, l_[i], &n, part(i), &rows);
      }
    };
    std::ranges::copy(b, x.begin());
    for (int i = 0; i < shape_.stages; ++i) {
      if (i > 0) subtract_product("N", n, w_[i - 1], part(i - 1), part(i), columns, rows);
      divide("N", i);
    }
    for (int i = shape_.stages - 1; i >= 0; --i) {
      divide("T", i);
      if (i > 0) subtract_product("T", n, w_[i - 1], part(i), part(i - 1), columns, rows);
    }
  }

 private:
  Shape shape_;
  Band d_, b_, l_, w_;
};

/// S(i) = D(i) - B(i-1) W(i-1), with W(i) = S(i)^-1 C(i). Rows are exchanged only within S(i).
class LuSweep final : public Contender {
 public:
  explicit LuSweep(const Chain& chain)
      : shape_(chain.shape()),
        d_(chain, 0, 0),
        b_(chain, 1, 0),
        c_(chain, 0, 1),
        s_(d_),
        kept_b_(b_),
        w_(c_),
        pivots_(shape_.rows()) {
    factor();
  }

  void factor() override {
    const int n = shape_.order;
    int info = 0;
    for (int i = 0; i < shape_.stages; ++i) {
      s_.copy_block(i, d_);
      if (i > 0) {
        kept_b_.copy_block(i - 1, b_);
        subtract_product("N", n, kept_b_[i - 1], w_[i - 1], s_[i], n, n);
      }
      dgetrf_(&n, &n, s_[i], &n, pivots_of(i), &info);
      if (i + 1 == shape_.stages) break;
      w_.copy_block(i, c_);
      dgetrs_("N", &n, &n, s_[i], &n, pivots_of(i), w_[i], &n, &info);
    }
  }

  void solve(std::span<const double> b, std::span<double> x, int columns) override {
    const int n = shape_.order, rows = shape_.rows();
    const auto part = [&](std::size_t i) { return &x[i * n]; };
    int info = 0;
    std::ranges::copy(b, x.begin());
    for (int i = 0; i < shape_.stages; ++i) {
      if (i > 0) subtract_product("N", n, kept_b_[i - 1], part(i - 1), part(i), columns, rows);
      // For one column, OpenBLAS's dgetrs calls dtrsv.
      dgetrs_("N", &n, &columns, s_[i], &n, pivots_of(i), part(i), &rows, &info);
    }
    for (int i = shape_.stages - 2; i >= 0; --i) {
      subtract_product("N", n, w_[i], part(i + 1), part(i), columns, rows);
    }
  }

 private:
  int* pivots_of(std::size_t i) { return &pivots_[i * shape_.order]; }

  Shape shape_;
  Band d_, b_, c_, s_, kept_b_, w_;
  std::vector<int> pivots_;
};

}  // namespace

std::unique_ptr<Contender> make_openblas_sweep(const Chain& chain) {
  if (chain.shape().kind == Kind::definite) return std::make_unique<CholeskySweep>(chain);
  return std::make_unique<LuSweep>(chain);
}

}  // namespace dense_blocks
