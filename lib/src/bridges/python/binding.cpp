// The C functions that the Python package calls through ctypes. They are private to that package,
// whose _library.py declares them again. Each one that can fail returns a Failure, and then leaves
// its message in tricycle_py_message.
#include <algorithm>
#include <memory>
#include <new>
#include <string>

#include "solver/driver/driver.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::python {
namespace {

enum Failure : int { kNone, kBadInput, kOutOfMemory, kOther, kInconsistent, kInaccurate };

Failure failure_of(SolveStatus status) {
  if (status == SolveStatus::solved) return kNone;
  return status == SolveStatus::inconsistent ? kInconsistent : kInaccurate;
}

}  // namespace

struct Handle {
  SolverOptions options;
  std::shared_ptr<detail::StagedMatrix> matrix;
  std::unique_ptr<detail::Driver> driver;
  std::string message;

  template <class Work>
  Failure guarded(const Work& work) noexcept {
    try {
      work();
      return kNone;
    } catch (const std::bad_alloc&) {
      message.clear();
      return kOutOfMemory;
    } catch (const std::exception& error) {
      message = error.what();
      return dynamic_cast<const InputError*>(&error) != nullptr ? kBadInput : kOther;
    }
  }
};

extern "C" {

const char* tricycle_py_version() {
  return version();
}

Handle* tricycle_py_create() {
  return new (std::nothrow) Handle;
}

void tricycle_py_destroy(Handle* handle) {
  delete handle;
}

const char* tricycle_py_message(const Handle* handle) {
  return handle->message.c_str();
}

int tricycle_py_set_option(Handle* handle, const char* name, const char* value) {
  return handle->guarded([&] { handle->options.set(name, value); });
}

int tricycle_py_analyse(Handle* handle, Index order, int symmetric, Index entries,
                        const Index* rows, const Index* columns, const double* values,
                        const int* stages) {
  return handle->guarded([&] {
    const Triplets triplets{order,
                            symmetric != 0 ? Symmetry::symmetric : Symmetry::general,
                            {rows, rows + entries},
                            {columns, columns + entries},
                            {values, values + entries}};
    handle->matrix =
        std::make_shared<detail::StagedMatrix>(nullptr, triplets, std::span(stages, order));
    handle->driver = std::make_unique<detail::Driver>(handle->matrix, handle->options);
  });
}

/// With no values, it factors those that it has.
int tricycle_py_factor(Handle* handle, Index entries, const double* values) {
  return handle->guarded([&] {
    if (values != nullptr) handle->matrix->set_values(std::span(values, entries));
    handle->driver->factor();
  });
}

int tricycle_py_solve(Handle* handle, int columns, int transposed, const double* b, double* x) {
  Failure outcome = kNone;
  const Failure failure = handle->guarded([&] {
    const auto size = static_cast<std::size_t>(handle->matrix->order() * columns);
    const SolveResult result =
        handle->driver->solve({b, size}, {x, size}, columns, transposed != 0);
    outcome = failure_of(result.status);
    handle->message = result.message;
  });
  return failure != kNone ? failure : outcome;
}

/// Writes the positive, negative and zero counts, and whether they are exact.
int tricycle_py_inertia(Handle* handle, Index* counts) {
  return handle->guarded([&] {
    const Inertia inertia = handle->driver->inertia();
    std::ranges::copy(std::initializer_list<Index>{inertia.positive, inertia.negative, inertia.zero,
                                                   inertia.exact ? 1 : 0},
                      counts);
  });
}

/// The list is valid until the next factorization or solve.
int tricycle_py_null_pivots(Handle* handle, const Index** rows, Index* size) {
  return handle->guarded([&] {
    (void)handle->driver->factored("the list of null pivots");
    *rows = handle->driver->report().null_pivots.data();
    *size = std::ssize(handle->driver->report().null_pivots);
  });
}

const char* tricycle_py_fallback(const Handle* handle) {
  return handle->driver->report().fallback.c_str();
}

int tricycle_py_determinant(Handle* handle, int* sign, double* log_abs) {
  return handle->guarded([&] {
    const Determinant determinant = handle->driver->determinant();
    *sign = determinant.sign;
    *log_abs = determinant.log_abs;
  });
}

int tricycle_py_condition(Handle* handle, double* as_given, double* equilibrated) {
  return handle->guarded([&] {
    const Condition condition = handle->driver->condition();
    *as_given = condition.as_given;
    *equilibrated = condition.equilibrated;
  });
}

int tricycle_py_inverse_entries(Handle* handle, Index size, const Index* rows, const Index* columns,
                                double* entries) {
  return handle->guarded([&] {
    std::ranges::copy(
        handle->driver->inverse_entries(std::span(rows, size), std::span(columns, size)), entries);
  });
}

}  // extern "C"
}  // namespace tricycle::python
