// Dense matrices and LAPACK: the reference that the solver is tested against.
#pragma once

#include <optional>
#include <vector>

#include "tricycle/report.hpp"

namespace tricycle::test {

struct Dense {
  int order = 0;
  std::vector<double> values;

  explicit Dense(int n = 0) : order(n), values(static_cast<std::size_t>(n) * n, 0) {}
  double& operator()(int i, int j) { return values[i + static_cast<std::size_t>(j) * order]; }
  double operator()(int i, int j) const { return values[i + static_cast<std::size_t>(j) * order]; }
  [[nodiscard]] std::vector<double> times(const std::vector<double>& x) const;
  /// Without the given rows and columns, which are ascending.
  [[nodiscard]] Dense without(const std::vector<Index>& rows) const;
};

Dense transpose_of(const Dense& matrix);

/// From the eigenvalues. Nothing if one is neither clearly zero nor clearly not.
std::optional<Inertia> inertia_of(Dense matrix);

/// By LU with partial pivoting. Nothing if the matrix is near singular.
std::optional<std::vector<double>> solve_dense(Dense matrix, std::vector<double> b);

/// By LU with partial pivoting, of a matrix that is not singular.
Determinant determinant_of(Dense matrix);
Dense inverse_of(Dense matrix);
/// In the infinity norm.
double condition_of(const Dense& matrix);

/// |b - Ax| / (|A| |x| + |b|) after Ruiz's equilibration, in long double.
double backward_error(const Dense& matrix, const std::vector<double>& x,
                      const std::vector<double>& b);

/// max |a - b| / max |b|
double relative_difference(const std::vector<double>& a, const std::vector<double>& b);

}  // namespace tricycle::test
