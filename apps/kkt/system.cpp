#include "kkt/system.hpp"

#include <filesystem>

#include "backends/connect.hpp"
#include "core/text.hpp"
#include "io/distributed_output.hpp"
#include "io/generated_system.hpp"
#include "io/output_file.hpp"
#include "io/pattern_plot.hpp"
#include "io/symmetry.hpp"
#include "matrix/row_directory.hpp"
#include "matrix/stage_owners.hpp"

namespace tricycle::app {

using detail::concat;

namespace {

/// Moves each entry to the rank that will own its stage. That is where an application would have
/// computed it, so a repeated run does not pay to send its values there again and again.
void deal_by_stage(const Communicator& comm, std::span<const int> labels, Triplets& triplets) {
  if (comm.size() == 1) return;
  const detail::NumberedStages numbered = detail::number_stages(comm, labels);
  const detail::RowDirectory<int> stages(
      comm, detail::offsets<Index>(comm.all_gather(triplets.local_rows)), numbered.of_row,
      triplets);
  std::vector<int> ranks(triplets.values.size());
  for (std::size_t e = 0; e < ranks.size(); ++e) {
    const auto [low, high] = std::minmax(stages[triplets.rows[e]], stages[triplets.columns[e]]);
    ranks[e] = numbered.owners.owner(low == kBorder ? std::max(high, 0) : low);
  }
  const detail::Route route(comm, ranks);
  triplets.rows = route.forward(std::move(triplets.rows));
  triplets.columns = route.forward(std::move(triplets.columns));
  triplets.values = route.forward(std::move(triplets.values));
}

}  // namespace

KktSystem::KktSystem(const Communicator& comm, const KktArguments& arguments, KktRun& run) {
  arguments.recipe.empty() ? read(comm, arguments, run) : generate(comm, arguments, run);
  run.order = matrix->order();
  run.entries = comm.sum<Index>(std::ssize(values));
  run.stages = matrix->stages();
  run.shape = matrix->shape();

  if (arguments.constraints > run.order) {
    throw InputError(concat("option --constraints is ", arguments.constraints,
                            ", but the matrix has only ", run.order, " rows"));
  }
  if (arguments.constraints >= 0) {
    std::vector<int> marks;
    for (Index row = rows.first; row < rows.last; ++row) {
      marks.push_back(row >= run.order - arguments.constraints ? 1 : 0);
    }
    matrix->mark_constraints(marks);
  }
  run.seconds.read += timed(comm, [&] {
    if (!arguments.rhs.empty()) {
      comm.cautiously([&] { rhs = detail::read_vectors(arguments.rhs, rows, comm); });
      return;
    }
    rhs.values.assign(rows.size(), 1);
    matrix->multiply(rhs.values, rhs.values);
  });
}

void KktSystem::read(const Communicator& comm, const KktArguments& arguments, KktRun& run) {
  Triplets triplets;
  Structure structure;
  std::vector<std::string> names;
  run.seconds.read = timed(comm, [&] {
    comm.cautiously([&] {
      detail::MatrixShare share =
          detail::read_matrix(arguments.matrix, comm.rank(), comm.size(), comm);
      rows = share.rows;
      triplets = std::move(share.triplets);
      if (!arguments.stages.empty())
        structure.stages = detail::read_stages(arguments.stages, rows, comm);
      if (!arguments.names.empty()) names = detail::read_names(arguments.names, rows, comm);
    });
    if (triplets.symmetry == Symmetry::symmetric) return;
    const detail::Likeness likeness = detail::likeness_to_transpose(comm, triplets);
    // Whoever asks for LU gets it of the matrix as it was saved.
    run.symmetrized =
        likeness == detail::Likeness::to_rounding && arguments.solver.form != Form::general;
    run.symmetric = run.symmetrized || likeness == detail::Likeness::exact;
    comm.together([&] {
      if (run.symmetrized) detail::symmetrize(triplets);
      if (likeness == detail::Likeness::exact) detail::drop_upper_triangle(triplets);
    });
  });
  if (arguments.stages.empty()) {
    run.seconds.detect =
        timed(comm, [&] { structure = find_structure(detail::mpi_of(comm), triplets, names); });
    run.origin = structure.reason;
    run.source = structure.source == Structure::Source::none    ? "none"
                 : structure.source == Structure::Source::names ? "names"
                                                                : "graph";
  }
  run.seconds.analyse =
      run.seconds.detect + timed(comm, [&] {
        try {
          deal_by_stage(comm, structure.stages, triplets);
          if (arguments.stages.empty()) {
            matrix.emplace(detail::mpi_of(comm), triplets, structure);
          } else {
            matrix.emplace(detail::mpi_of(comm), triplets, structure.stages);
          }
        } catch (const InputError& error) {
          throw InputError(concat(arguments.matrix, arguments.stages.empty() ? "" : " with ",
                                  arguments.stages, ": ", error.what()));
        }
      });
  if (!arguments.save_stages.empty())
    detail::write_stages(comm, arguments.save_stages, structure.stages);
  if (!arguments.plot.empty()) {
    const std::string title = concat(std::filesystem::path(arguments.matrix).filename().string(),
                                     ": order ", rows.order, ", stages ", matrix->stages());
    const std::string picture = detail::plot_pattern(comm, triplets, structure.stages, title);
    comm.together([&] {
      if (comm.rank() == 0) detail::write_file(arguments.plot, picture);
    });
  }
  values = std::move(triplets.values);
}

void KktSystem::generate(const Communicator& comm, const KktArguments& arguments, KktRun& run) {
  const auto recipe = detail::Recipe::parse(arguments.recipe);
  const StageRange stages = share_stages(detail::mpi_of(comm), recipe.stages);
  const Index size = recipe.stage_order();
  rows = {size * recipe.stages, size * stages.first, size * stages.last};
  run.symmetric = recipe.symmetric;
  std::optional<detail::GeneratedShare> share;
  run.seconds.read = timed(comm, [&] {
    comm.together([&] {
      detail::local_size(rows.size());
      share.emplace(recipe, stages);
      values.assign(share->values().begin(), share->values().end());
    });
  });
  run.seconds.analyse = timed(comm, [&] { matrix = share->assemble(detail::mpi_of(comm)); });
}

}  // namespace tricycle::app
