#include "support/dense.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

extern "C" {
void dsyev_(const char*, const char*, const int*, double*, const int*, double*, double*, const int*,
            int*, std::size_t, std::size_t);
void dgesv_(const int*, const int*, double*, const int*, int*, double*, const int*, int*);
void dgetrf_(const int*, const int*, double*, const int*, int*, int*);
void dgecon_(const char*, const int*, const double*, const int*, const double*, double*, double*,
             int*, int*, std::size_t);
}

namespace tricycle::test {

std::vector<double> Dense::times(const std::vector<double>& x) const {
  std::vector<double> y(order);
  for (int i = 0; i < order; ++i) {
    long double sum = 0;
    for (int j = 0; j < order; ++j) sum += static_cast<long double>((*this)(i, j)) * x[j];
    y[i] = static_cast<double>(sum);
  }
  return y;
}

Dense Dense::without(const std::vector<Index>& rows) const {
  std::vector<int> kept;
  for (int i = 0; i < order; ++i) {
    if (!std::ranges::binary_search(rows, i)) kept.push_back(i);
  }
  Dense smaller(static_cast<int>(kept.size()));
  for (int j = 0; j < smaller.order; ++j) {
    for (int i = 0; i < smaller.order; ++i) smaller(i, j) = (*this)(kept[i], kept[j]);
  }
  return smaller;
}

std::optional<Inertia> inertia_of(Dense matrix) {
  const int n = matrix.order;
  Inertia inertia{0, 0, 0, true};
  if (n == 0) return inertia;
  const int room = 66 * n;
  std::vector<double> eigenvalues(n);
  std::vector<double> work(room);
  int info = 0;
  dsyev_("N", "L", &n, matrix.values.data(), &n, eigenvalues.data(), work.data(), &room, &info, 1,
         1);
  if (info != 0) throw std::runtime_error("dsyev failed");
  const double norm = std::max(-eigenvalues.front(), eigenvalues.back());
  for (const double value : eigenvalues) {
    if (std::abs(value) <= 1e-14 * norm) {
      ++inertia.zero;
    } else if (std::abs(value) < 1e-7 * norm) {
      return std::nullopt;
    } else {
      ++(value > 0 ? inertia.positive : inertia.negative);
    }
  }
  return inertia;
}

std::optional<std::vector<double>> solve_dense(Dense matrix, std::vector<double> b) {
  const int n = matrix.order;
  const int one = 1;
  double largest = 0;
  for (const double value : matrix.values) largest = std::max(largest, std::abs(value));
  std::vector<int> integers(n);
  int info = 0;
  dgesv_(&n, &one, matrix.values.data(), &n, integers.data(), b.data(), &n, &info);
  if (info != 0) return std::nullopt;
  std::vector<double> work(4 * static_cast<std::size_t>(n));
  double reciprocal = 0;
  dgecon_("1", &n, matrix.values.data(), &n, &largest, &reciprocal, work.data(), integers.data(),
          &info, 1);
  if (reciprocal < 1e-9) return std::nullopt;
  return b;
}

Determinant determinant_of(Dense matrix) {
  std::vector<int> pivots(matrix.order);
  int info = 0;
  dgetrf_(&matrix.order, &matrix.order, matrix.values.data(), &matrix.order, pivots.data(), &info);
  Determinant determinant{1, 0};
  for (int i = 0; i < matrix.order; ++i) {
    if ((matrix(i, i) < 0) != (pivots[i] != i + 1)) determinant.sign *= -1;
    determinant.log_abs += std::log(std::abs(matrix(i, i)));
  }
  return determinant;
}

Dense inverse_of(Dense matrix) {
  const int n = matrix.order;
  Dense inverse(n);
  for (int i = 0; i < n; ++i) inverse(i, i) = 1;
  std::vector<int> pivots(n);
  int info = 0;
  dgesv_(&n, &n, matrix.values.data(), &n, pivots.data(), inverse.values.data(), &n, &info);
  if (info != 0) throw std::runtime_error("dgesv failed");
  return inverse;
}

double condition_of(const Dense& matrix) {
  const auto norm = [](Dense a) {
    for (double& value : a.values) value = std::abs(value);
    return std::ranges::max(a.times(std::vector<double>(a.order, 1)));
  };
  return norm(matrix) * norm(inverse_of(matrix));
}

double backward_error(const Dense& matrix, const std::vector<double>& x,
                      const std::vector<double>& b) {
  const int n = matrix.order;
  std::vector<double> rows(n, 1);
  std::vector<double> columns(n, 1);
  for (int pass = 0; pass < 10; ++pass) {
    std::vector<double> in_row(n, 0);
    std::vector<double> in_column(n, 0);
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < n; ++i) {
        const double size = std::abs(matrix(i, j)) * rows[i] * columns[j];
        in_row[i] = std::max(in_row[i], size);
        in_column[j] = std::max(in_column[j], size);
      }
    }
    for (int i = 0; i < n; ++i) {
      if (in_row[i] > 0) rows[i] /= std::sqrt(in_row[i]);
      if (in_column[i] > 0) columns[i] /= std::sqrt(in_column[i]);
    }
  }
  const std::vector<double> product = matrix.times(x);
  double residual = 0, norm = 0, solution = 0, rhs = 0;
  for (int i = 0; i < n; ++i) {
    if (!std::isfinite(x[i])) return HUGE_VAL;
    double sum = 0;
    for (int j = 0; j < n; ++j) sum += std::abs(matrix(i, j)) * rows[i] * columns[j];
    norm = std::max(norm, sum);
    residual = std::max(residual, std::abs(b[i] - product[i]) * rows[i]);
    solution = std::max(solution, std::abs(x[i]) / columns[i]);
    rhs = std::max(rhs, std::abs(b[i]) * rows[i]);
  }
  return residual == 0 ? 0 : residual / (norm * solution + rhs);
}

double relative_difference(const std::vector<double>& a, const std::vector<double>& b) {
  if (a.size() != b.size()) return HUGE_VAL;
  double difference = 0;
  double size = 0;
  for (std::size_t i = 0; i < b.size(); ++i) {
    if (!std::isfinite(a[i])) return HUGE_VAL;
    difference = std::max(difference, std::abs(a[i] - b[i]));
    size = std::max(size, std::abs(b[i]));
  }
  return difference == 0 ? 0 : difference / size;
}

Dense transpose_of(const Dense& matrix) {
  Dense transposed(matrix.order);
  for (int i = 0; i < matrix.order; ++i) {
    for (int j = 0; j < matrix.order; ++j) transposed(i, j) = matrix(j, i);
  }
  return transposed;
}

}  // namespace tricycle::test
