// kernels/blas.hpp through the BLAS that PETSc links.
#include <cstddef>

#include "kernels/blas.hpp"

extern "C" {
// The trailing arguments are the lengths of the character arguments, which Fortran expects.
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, std::size_t, std::size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*,
            const double*, const double*, const int*, double*, const int*, std::size_t, std::size_t,
            std::size_t, std::size_t);
}

namespace tricycle::detail::blas {

void subtract_product(char transpose, int m, int n, int k, const double* a, int lda,
                      const double* b, int ldb, double* c, int ldc) {
  const double minus_one = -1;
  const double one = 1;
  if (m == 0 || n == 0 || k == 0) return;
  dgemm_("N", &transpose, &m, &n, &k, &minus_one, a, &lda, b, &ldb, &one, c, &ldc, 1, 1);
}

void solve_unit_lower(int m, int n, const double* l, int ldl, double* b, int ldb) {
  const double one = 1;
  if (m == 0 || n == 0) return;
  dtrsm_("L", "L", "N", "U", &m, &n, &one, l, &ldl, b, &ldb, 1, 1, 1, 1);
}

}  // namespace tricycle::detail::blas
