// The BLAS routines in use, on column-major storage. The library for clusters takes them from the
// system (backends/system_blas.cpp), and the one-process products have their own
// (lone/own_blas.cpp).
#pragma once

namespace tricycle::detail::blas {

/// C -= A B, or A B^T if `transpose` is 'T'. C is m by n and A is m by k.
void subtract_product(char transpose, int m, int n, int k, const double* a, int lda,
                      const double* b, int ldb, double* c, int ldc);

/// B = L^-1 B for a unit lower triangular L of order m.
void solve_unit_lower(int m, int n, const double* l, int ldl, double* b, int ldb);

}  // namespace tricycle::detail::blas
