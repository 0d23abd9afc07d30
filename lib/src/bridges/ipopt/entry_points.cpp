#include "ipopt/entry_points.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <new>
#include <utility>

#include "ipopt/spare_solvers.hpp"
#include "tricycle/error.hpp"

namespace tricycle::ipopt {
namespace {

// The real analysis needs values, so it waits for the first factorization, which is given the
// pattern again. The handle of the analysis therefore holds just the order, and owns no memory.
// That also suits IPOPT, which may pass a handle that it never initialized, or never frees.
void* handle_of(int order) {
  return reinterpret_cast<void*>(std::intptr_t{order} + 1);
}
int order_of(void* handle) {
  return static_cast<int>(reinterpret_cast<std::intptr_t>(handle) - 1);
}

/// IPOPT shows only the flag, so the reason goes to the standard error stream.
Flag refuse(Flag flag, const char* reason) {
  (void)std::fprintf(stderr, "Tricycle (as IPOPT's linear solver): %s\n", reason);
  return flag;
}

template <class Work>
Flag guarded(const Work& work) noexcept {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return refuse(kOutOfMemory, "out of memory");
  } catch (const InputError& error) {
    return refuse(kBadMatrix, error.what());
  } catch (const std::exception& error) {
    return refuse(kFailure, error.what());
  }
}

void release(void*& handle) {
  retire(std::unique_ptr<StepSolver>(static_cast<StepSolver*>(std::exchange(handle, nullptr))));
}

Flag factor(const LowerPattern& pattern, const double* values, void*& handle,
            const Control& control, Info& info) {
  auto* solver = static_cast<StepSolver*>(handle);
  if (solver == nullptr || !solver->has_pattern(pattern)) {
    release(handle);
    handle = solver = solver_for(pattern).release();
  }
  const Report* report = solver->factor(values, control.pivot_threshold);
  // Told that a matrix with a NaN is singular, IPOPT shifts it and then turns to its restoration
  // phase. Any other error would end the solve.
  if (report == nullptr) return kSingular;
  const Inertia inertia = report->inertia.value_or(Inertia());
  info.rank = static_cast<int>(inertia.positive + inertia.negative);
  info.negative_eigenvalues = static_cast<int>(inertia.negative);
  info.delayed_pivots = static_cast<int>(std::min<Index>(report->work.delayed_pivots, INT32_MAX));
  info.flops = static_cast<long>(report->work.flops);
  if (inertia.zero == 0) return kSuccess;
  return control.accepts_singular != 0 ? kSingularAccepted : kSingular;
}

}  // namespace

void ma97_default_control_d(Control* control) {
  *control = {};
  control->accepts_singular = 1;
  control->pivot_threshold = SolverOptions().pivot_threshold;
}

void ma97_analyse_d(int /*check*/, int order, const int* /*starts*/, const int* /*rows*/,
                    double* /*values*/, void** analysis, const Control* control, Info* info,
                    int* /*permutation*/) {
  *info = {};
  info->ordering = control->ordering;
  info->rank = order;
  if (order < 0) info->flag = refuse(kBadMatrix, "the order of the matrix is negative");
  *analysis = order < 0 ? nullptr : handle_of(order);
}

void ma97_factor_d(int /*matrix_type*/, const int* starts, const int* rows, const double* values,
                   void** analysis, void** factors, const Control* control, Info* info,
                   double* /*scales*/) {
  *info = {};
  info->ordering = control->ordering;
  info->flag = guarded([&] {
    if (*analysis == nullptr) {
      return refuse(kWrongSequence, "there was no analysis; leave ma97_order at its default");
    }
    if (starts == nullptr) return refuse(kBadMatrix, "a factorization must be given the pattern");
    const LowerPattern pattern{order_of(*analysis), starts, rows,
                               control->first_index != 0 ? 1 : 0};
    return factor(pattern, values, *factors, *control, *info);
  });
}

void ma97_solve_d(int job, int columns, double* x, int stride, void** /*analysis*/, void** factors,
                  const Control* /*control*/, Info* info) {
  // IPOPT reads the inertia after the solve, so the rest of `info` must stay as it is.
  info->flag = guarded([&] {
    auto* solver = static_cast<StepSolver*>(*factors);
    if (solver == nullptr || !solver->factored()) {
      return refuse(kWrongSequence, "a solve was asked for before a successful factorization");
    }
    if (job != 0) return refuse(kNotImplemented, "a solve with a single factor is not offered");
    if (stride < solver->order()) return refuse(kBadMatrix, "the right-hand sides overlap");
    for (int column = 0; column < columns; ++column, x += stride) solver->solve(x);
    return kSuccess;
  });
}

void ma97_factor_solve_d(int matrix_type, const int* starts, const int* rows, const double* values,
                         int columns, double* x, int stride, void** analysis, void** factors,
                         const Control* control, Info* info, double* scales) {
  ma97_factor_d(matrix_type, starts, rows, values, analysis, factors, control, info, scales);
  const int factored = info->flag;
  if (factored < 0) return;
  ma97_solve_d(0, columns, x, stride, analysis, factors, control, info);
  if (info->flag == kSuccess) info->flag = factored;
}

void ma97_free_akeep_d(void** analysis) {
  *analysis = nullptr;
}

void ma97_finalise_d(void** analysis, void** factors) {
  release(*factors);
  *analysis = nullptr;
}

}  // namespace tricycle::ipopt
