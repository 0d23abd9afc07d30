// The routines of OpenBLAS that the benchmark calls. Matrices are stored by columns.
#pragma once

extern "C" {
const char* openblas_get_config();

void dpotrf_(const char* triangle, const int* n, double* a, const int* lda, int* info);
void dgetrf_(const int* m, const int* n, double* a, const int* lda, int* pivots, int* info);
void dgetrs_(const char* transpose, const int* n, const int* columns, const double* a,
             const int* lda, const int* pivots, double* b, const int* ldb, int* info);
void dtrsm_(const char* side, const char* triangle, const char* transpose, const char* diagonal,
            const int* m, const int* n, const double* alpha, const double* a, const int* lda,
            double* b, const int* ldb);
void dtrsv_(const char* triangle, const char* transpose, const char* diagonal, const int* n,
            const double* a, const int* lda, double* x, const int* x_step);
void dsyrk_(const char* triangle, const char* transpose, const int* n, const int* k,
            const double* alpha, const double* a, const int* lda, const double* beta, double* c,
            const int* ldc);
void dgemm_(const char* transpose_a, const char* transpose_b, const int* m, const int* n,
            const int* k, const double* alpha, const double* a, const int* lda, const double* b,
            const int* ldb, const double* beta, double* c, const int* ldc);
void dgemv_(const char* transpose, const int* m, const int* n, const double* alpha, const double* a,
            const int* lda, const double* x, const int* x_step, const double* beta, double* y,
            const int* y_step);
}

namespace dense_blocks {

inline constexpr double kOne = 1;
inline constexpr double kMinusOne = -1;
inline constexpr int kUnitStep = 1;

/// Y -= A X, or Y -= A^T X if `transpose` is "T". A has order n; X and Y have `columns` columns
/// that lie `stride` apart.
inline void subtract_product(const char* transpose, int n, const double* a, const double* x,
                             double* y, int columns, int stride) {
  if (columns == 1) {
    dgemv_(transpose, &n, &n, &kMinusOne, a, &n, x, &kUnitStep, &kOne, y, &kUnitStep);
  } else {
    dgemm_(transpose, "N", &n, &columns, &n, &kMinusOne, a, &n, x, &stride, &kOne, y, &stride);
  }
}

}  // namespace dense_blocks
