#include "solver/driver/strict_copy.hpp"

#include "solver/inverse/wanted_entries.hpp"

namespace tricycle::detail {
namespace {

/// The caller's number of each slot.
WorkVector row_numbers(const ScaledSystem& system) {
  const StageView& view = system.matrix();
  WorkVector numbers;
  std::optional<VectorLayout> layout;
  system.comm().together([&] {
    numbers = system.zero_vector();
    layout.emplace(view);
  });
  for (int stage = 0; stage < view.local_stages(); ++stage) {
    for (int v = 0; v < view.pattern(stage).own; ++v) {
      numbers[layout->slot(stage, v)] = static_cast<double>(view.row_id(stage, v));
    }
  }
  layout->fill_ghosts(numbers.data());
  return numbers;
}

/// Zeros at the mirror images of the wanted entries, followed by the factored matrix in the
/// caller's units.
Triplets with_wanted_entries(const ScaledSystem& system, std::span<const Index> rows,
                             std::span<const Index> columns) {
  const StagedMatrix& whole = system.matrix().whole();
  const WorkVector numbers = row_numbers(system);
  Triplets triplets{whole.row_route().departures(),
                    whole.symmetric() ? Symmetry::symmetric : Symmetry::general,
                    {},
                    {},
                    {}};
  system.comm().together([&] {
    for (std::size_t e = 0; e < rows.size(); ++e) triplets.add(columns[e], rows[e], 0);
    system.for_each_entry([&](int row, int column, double scaled) {
      triplets.add(static_cast<Index>(numbers[row]), static_cast<Index>(numbers[column]),
                   scaled / system.row_scales()[row] / system.column_scales()[column]);
    });
  });
  return triplets;
}

}  // namespace

void StrictCopy::take_matrix(const Driver& driver, std::span<const Index> rows,
                             std::span<const Index> columns) {
  const ScaledSystem& system = driver.factored("the inverse");
  const Triplets triplets = with_wanted_entries(system, rows, columns);
  if (system.comm().all(driver_ && std::ranges::equal(rows, rows_) &&
                        std::ranges::equal(columns, columns_))) {
    matrix_->set_values(triplets.values);
    return;
  }
  driver_.reset();
  matrix_ = std::make_shared<StagedMatrix>(system.comm().duplicate(), triplets,
                                           stages_of(driver.matrix()));
  system.comm().together([&] {
    rows_.assign(rows.begin(), rows.end());
    columns_.assign(columns.begin(), columns.end());
  });
  driver_ = std::make_unique<Driver>(matrix_, options_from(driver.options()));
}

SolverOptions StrictCopy::options_from(const SolverOptions& given) {
  SolverOptions options;
  options.kernel = Kernel::pivoting;
  options.pivot_threshold = std::max(given.pivot_threshold, kThreshold);
  options.null_tolerance = given.null_tolerance;
  options.stop = given.stop;
  options.threads = given.threads;
  return options;
}

Driver& StrictCopy::factor(const Driver& driver, std::span<const Index> rows,
                           std::span<const Index> columns) {
  take_matrix(driver, rows, columns);
  driver_->factor();
  return *driver_;
}

}  // namespace tricycle::detail
