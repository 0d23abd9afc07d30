#include <algorithm>
#include <array>
#include <optional>

#include "backends/connect.hpp"
#include "core/communicator.hpp"
#include "core/text.hpp"
#include "matrix/staged_matrix.hpp"
#include "tricycle/tricycle.h"
#include "tricycle/tricycle.hpp"

/// The C interface passes its blocks as three arrays, which the public class has no way to take.
struct tricycle::detail::MatrixAccess {
  static BlockTridiagonalMatrix wrap(std::shared_ptr<StagedMatrix> staged) {
    return BlockTridiagonalMatrix(std::move(staged));
  }
  static StagedMatrix& storage(BlockTridiagonalMatrix& matrix) { return *matrix.staged_; }
};

struct tricycle_solver {
  tricycle::detail::Communicator comm;
  tricycle::SolverOptions options{};
  std::optional<tricycle::BlockTridiagonalMatrix> matrix{};
  std::optional<tricycle::Solver> solver{};
  std::size_t entries = 0;
  /// The lengths of the three arrays, if the matrix came as blocks.
  std::optional<std::array<std::size_t, 3>> block_lengths{};
  int base = 0;
  /// Fixed in size, so that reporting a lack of memory needs none.
  std::array<char, 1024> message{};

  void say(std::string_view text) { message[text.copy(message.data(), message.size() - 1)] = 0; }
  tricycle::Solver& analysed() {
    if (!solver) throw tricycle::InputError("tricycle_analyse has not succeeded yet");
    return *solver;
  }
};

namespace {

using tricycle::InputError;

template <class Work>
int guarded(tricycle_solver* handle, Work work) noexcept {
  if (handle == nullptr) return TRICYCLE_BAD_INPUT;
  try {
    handle->say("");
    return work(*handle);
  } catch (const InputError& error) {
    handle->say(error.what());
    return TRICYCLE_BAD_INPUT;
  } catch (const std::exception& error) {
    handle->say(error.what());
  } catch (...) {
    handle->say("unknown exception");
  }
  return TRICYCLE_FAILURE;
}

void require(bool condition, const char* fault) {
  if (!condition) throw InputError(fault);
}

/// Collective.
tricycle::detail::ValueArrays arrays_of(const tricycle_solver& self, const double* diagonal,
                                        const double* lower, const double* upper) {
  const auto [on, below, above] = *self.block_lengths;
  self.comm.together([&, lengths = *self.block_lengths] {
    require(lengths[0] == 0 || diagonal != nullptr, "the array of diagonal blocks is null");
    require(lengths[1] == 0 || lower != nullptr, "the array of lower blocks is null");
    require(lengths[2] == 0 || upper != nullptr, "the array of upper blocks is null");
  });
  return {std::span(diagonal, on), std::span(lower, below), std::span(upper, above)};
}

int solve(tricycle_solver* solver, bool transposed, int columns, const double* b, double* x,
          double* backward_error) {
  return guarded(solver, [&](tricycle_solver& self) {
    tricycle::Solver& analysed = self.analysed();
    const auto length = [&](const double* array) -> std::size_t {
      return array == nullptr ? 0 : self.matrix->local_rows() * std::max(columns, 0);
    };
    const std::span<const double> in(b, length(b));
    const std::span<double> out(x, length(x));
    const tricycle::SolveResult result =
        transposed ? analysed.solve_transposed(in, out, columns) : analysed.solve(in, out, columns);
    if (backward_error != nullptr) *backward_error = result.backward_error;
    self.say(result.solved() ? analysed.report().fallback : result.message);
    return result.solved() ? TRICYCLE_SUCCESS : TRICYCLE_NOT_SOLVED;
  });
}

}  // namespace

int tricycle_create(MPI_Comm comm, tricycle_solver** solver) {
  if (solver == nullptr) return TRICYCLE_BAD_INPUT;
  *solver = nullptr;
  try {
    *solver = new tricycle_solver{tricycle::detail::Communicator(tricycle::detail::connect(comm))};
    return TRICYCLE_SUCCESS;
  } catch (const InputError&) {
    return TRICYCLE_BAD_INPUT;
  } catch (...) {
    return TRICYCLE_FAILURE;
  }
}

int tricycle_create_fortran(MPI_Fint comm, tricycle_solver** solver) {
  return tricycle_create(MPI_Comm_f2c(comm), solver);
}

void tricycle_destroy(tricycle_solver* solver) {
  delete solver;
}

int tricycle_set_option(tricycle_solver* solver, const char* name, const char* value) {
  return guarded(solver, [&](tricycle_solver& self) {
    require(name != nullptr && value != nullptr, "the name or value of an option is null");
    require(!self.solver, "options must be set before tricycle_analyse");
    self.options.set(name, value);
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_analyse(tricycle_solver* solver, int64_t local_rows, int64_t entries,
                     const int64_t* rows, const int64_t* columns, const double* values,
                     const int* stages, int symmetric, int base) {
  return guarded(solver, [&](tricycle_solver& self) {
    self.solver.reset();
    self.block_lengths.reset();
    const bool labelled = self.comm.any(stages != nullptr);
    tricycle::Triplets triplets;
    self.comm.together([&] {
      require(base == 0 || base == 1, "the base of the indices must be 0 or 1");
      require(local_rows >= 0 && entries >= 0, "the number of rows or entries is negative");
      require(entries == 0 || (rows != nullptr && columns != nullptr && values != nullptr),
              "the rows, columns or values are null");
      require(!labelled || local_rows == 0 || stages != nullptr, "only some ranks give stages");
      triplets.local_rows = local_rows;
      triplets.symmetry =
          symmetric != 0 ? tricycle::Symmetry::symmetric : tricycle::Symmetry::general;
      for (int64_t e = 0; e < entries; ++e)
        triplets.add(rows[e] - base, columns[e] - base, values[e]);
    });
    MPI_Comm comm = tricycle::detail::mpi_of(self.comm);
    if (labelled) {
      self.matrix.emplace(comm, triplets, std::span(stages, local_rows));
    } else {
      self.matrix.emplace(comm, triplets, tricycle::find_structure(comm, triplets));
    }
    self.solver.emplace(*self.matrix, self.options);
    self.entries = entries;
    self.base = base;
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_factor(tricycle_solver* solver, const double* values) {
  return guarded(solver, [&](tricycle_solver& self) {
    tricycle::Solver& analysed = self.analysed();
    require(!self.block_lengths, "the matrix came as blocks, so call tricycle_factor_blocks");
    self.matrix->set_values(std::span(values, values == nullptr ? 0 : self.entries));
    self.say(analysed.factor().fallback);
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_analyse_blocks(tricycle_solver* solver, int stages, const int* sizes,
                            const double* diagonal, const double* lower, const double* upper,
                            int symmetric) {
  using namespace tricycle::detail;
  return guarded(solver, [&](tricycle_solver& self) {
    self.solver.reset();
    self.comm.together([&] {
      require(stages >= 0, "the number of stages is negative");
      require(stages == 0 || sizes != nullptr, "the sizes are null");
    });
    BlockList blocks(self.comm, std::span(sizes, stages),
                     symmetric != 0 ? tricycle::Symmetry::symmetric : tricycle::Symmetry::general);
    self.comm.together([&] { self.block_lengths = blocks.add_whole_blocks(); });
    const ValueArrays arrays = arrays_of(self, diagonal, lower, upper);
    self.matrix =
        MatrixAccess::wrap(std::make_shared<StagedMatrix>(self.comm.duplicate(), blocks, arrays));
    self.solver.emplace(*self.matrix, self.options);
    self.base = 0;
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_factor_blocks(tricycle_solver* solver, const double* diagonal, const double* lower,
                           const double* upper) {
  return guarded(solver, [&](tricycle_solver& self) {
    tricycle::Solver& analysed = self.analysed();
    require(self.block_lengths.has_value(), "the matrix came as entries, so call tricycle_factor");
    tricycle::detail::MatrixAccess::storage(*self.matrix)
        .set_values(arrays_of(self, diagonal, lower, upper));
    self.say(analysed.factor().fallback);
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_solve(tricycle_solver* solver, int columns, const double* b, double* x,
                   double* backward_error) {
  return solve(solver, false, columns, b, x, backward_error);
}

int tricycle_solve_transposed(tricycle_solver* solver, int columns, const double* b, double* x,
                              double* backward_error) {
  return solve(solver, true, columns, b, x, backward_error);
}

int tricycle_inertia(tricycle_solver* solver, int64_t* positive, int64_t* negative, int64_t* zero,
                     int* exact) {
  return guarded(solver, [&](tricycle_solver& self) {
    const tricycle::Inertia inertia = self.analysed().inertia();
    if (positive != nullptr) *positive = inertia.positive;
    if (negative != nullptr) *negative = inertia.negative;
    if (zero != nullptr) *zero = inertia.zero;
    if (exact != nullptr) *exact = inertia.exact ? 1 : 0;
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_determinant(tricycle_solver* solver, int* sign, double* log_abs) {
  return guarded(solver, [&](tricycle_solver& self) {
    const tricycle::Determinant determinant = self.analysed().determinant();
    if (sign != nullptr) *sign = determinant.sign;
    if (log_abs != nullptr) *log_abs = determinant.log_abs;
    self.say(self.analysed().report().fallback);
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_condition(tricycle_solver* solver, double* as_given, double* equilibrated) {
  return guarded(solver, [&](tricycle_solver& self) {
    const tricycle::Condition condition = self.analysed().condition();
    if (as_given != nullptr) *as_given = condition.as_given;
    if (equilibrated != nullptr) *equilibrated = condition.equilibrated;
    self.say(self.analysed().report().fallback);
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_inverse_entries(tricycle_solver* solver, int64_t entries, const int64_t* rows,
                             const int64_t* columns, double* values) {
  return guarded(solver, [&](tricycle_solver& self) {
    tricycle::Solver& analysed = self.analysed();
    std::vector<tricycle::Index> wanted_rows;
    std::vector<tricycle::Index> wanted_columns;
    self.comm.together([&] {
      require(entries >= 0, "the number of entries is negative");
      require(entries == 0 || (rows != nullptr && columns != nullptr && values != nullptr),
              "the rows, columns or values are null");
      for (int64_t e = 0; e < entries; ++e) {
        const auto [low, high] = std::minmax(rows[e], columns[e]);
        if (low < self.base || high - self.base >= self.matrix->order()) {
          throw InputError(tricycle::detail::concat(
              "entry (", rows[e], ", ", columns[e], "), counted from ", self.base,
              ", is outside the matrix of order ", self.matrix->order()));
        }
        wanted_rows.push_back(rows[e] - self.base);
        wanted_columns.push_back(columns[e] - self.base);
      }
    });
    std::ranges::copy(analysed.inverse_entries(wanted_rows, wanted_columns), values);
    self.say(analysed.report().fallback);
    return TRICYCLE_SUCCESS;
  });
}

int tricycle_null_pivots(tricycle_solver* solver, int64_t capacity, int64_t* rows, int64_t* total) {
  return guarded(solver, [&](tricycle_solver& self) {
    const std::vector<tricycle::Index>& nulls = self.analysed().report().null_pivots;
    require(capacity <= 0 || rows != nullptr, "the array for the null pivots is null");
    for (int64_t i = 0; i < std::min<int64_t>(capacity, std::ssize(nulls)); ++i)
      rows[i] = nulls[i] + self.base;
    if (total != nullptr) *total = std::ssize(nulls);
    return TRICYCLE_SUCCESS;
  });
}

const char* tricycle_message(const tricycle_solver* solver) {
  return solver == nullptr ? "the solver is null" : solver->message.data();
}
