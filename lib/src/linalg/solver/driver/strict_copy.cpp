#include "solver/driver/strict_copy.hpp"

#include "core/text.hpp"
#include "matrix/validation.hpp"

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
    require_length("the list of columns", columns.size(), std::ssize(rows));
    for (std::size_t e = 0; e < rows.size(); ++e) {
      const auto [low, high] = std::minmax(rows[e], columns[e]);
      // An entry outside the matrix stays as it is, so that the error names it as the caller did.
      low < 0 || high >= whole.order() || whole.symmetric() ? triplets.add(rows[e], columns[e], 0)
                                                            : triplets.add(columns[e], rows[e], 0);
    }
    system.for_each_entry([&](int row, int column, double scaled) {
      triplets.add(static_cast<Index>(numbers[row]), static_cast<Index>(numbers[column]),
                   scaled / system.row_scales()[row] / system.column_scales()[column]);
    });
  });
  return triplets;
}

/// The stage of each of the caller's rows.
std::vector<int> stages_of(const StagedMatrix& whole) {
  std::vector<int> stages;
  whole.comm().together([&] {
    stages.assign(whole.row_route().arrivals(), kBorder);
    for (int stage = 0, row = 0; stage < count(whole.sizes()); ++stage) {
      for (int i = 0; i < whole.sizes()[stage]; ++i)
        stages[whole.arrival(row++)] = whole.first_stage() + stage;
    }
  });
  return whole.row_route().backward(std::move(stages));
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
  const std::vector<int> stages = stages_of(system.matrix().whole());
  try {
    matrix_ = std::make_shared<StagedMatrix>(system.comm().duplicate(), triplets, stages);
  } catch (const InputError& error) {
    throw InputError(
        concat("an entry of the inverse must lie within a stage or between neighbours; with those "
               "asked for, ",
               error.what()));
  }
  system.comm().together([&] {
    rows_.assign(rows.begin(), rows.end());
    columns_.assign(columns.begin(), columns.end());
  });
  SolverOptions options;
  options.kernel = Kernel::pivoting;
  options.pivot_threshold = std::max(driver.options().pivot_threshold, 0.01);
  options.null_tolerance = driver.options().null_tolerance;
  options.stop = driver.options().stop;
  driver_ = std::make_unique<Driver>(matrix_, options);
}

Driver& StrictCopy::factor(const Driver& driver, std::span<const Index> rows,
                           std::span<const Index> columns) {
  take_matrix(driver, rows, columns);
  driver_->factor();
  return *driver_;
}

}  // namespace tricycle::detail
