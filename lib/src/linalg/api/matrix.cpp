#include "tricycle/matrix.hpp"

#include <optional>

#include "backends/connect.hpp"
#include "matrix/staged_matrix.hpp"
#include "matrix/validation.hpp"
#include "matrix/vector_layout.hpp"
#include "mpi/blocked_mat.hpp"
#include "mpi/petsc.hpp"
#include "mpi/petsc_matrix.hpp"

namespace tricycle {

using detail::StagedMatrix;

/// What only some callers need, made on first use.
struct BlockTridiagonalMatrix::Extras {
  std::optional<std::uint64_t> petsc_pattern;
  std::vector<double> petsc_values;
  std::optional<detail::BlockedMat> petsc_blocks;
  std::optional<detail::StageView> view;
  std::optional<detail::VectorLayout> layout;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> ones;
  detail::RawVector<double> scratch;
};

BlockTridiagonalMatrix::BlockTridiagonalMatrix(MPI_Comm comm, const Triplets& triplets,
                                               std::span<const int> stages)
    : staged_(std::make_shared<StagedMatrix>(detail::connect(comm), triplets, stages)),
      extras_(std::make_unique<Extras>()) {}

BlockTridiagonalMatrix::BlockTridiagonalMatrix(MPI_Comm comm, const Blocks& blocks)
    : extras_(std::make_unique<Extras>()) {
  const detail::Communicator ranks(detail::connect(comm));
  const detail::ValueArrays values{blocks.values(), {}, {}};
  std::vector<int> stages;
  Triplets triplets;
  {
    const detail::BlockList list = blocks.checked(ranks);
    if (list.is_dense(ranks)) {
      staged_ = std::make_shared<StagedMatrix>(detail::connect(comm), list, values);
      return;
    }
    ranks.together([&] { triplets = list.to_triplets(values, stages); });
  }
  staged_ = std::make_shared<StagedMatrix>(detail::connect(comm), triplets, stages);
}

BlockTridiagonalMatrix::BlockTridiagonalMatrix(std::shared_ptr<StagedMatrix> staged)
    : staged_(std::move(staged)), extras_(std::make_unique<Extras>()) {}

BlockTridiagonalMatrix::BlockTridiagonalMatrix(Mat matrix, std::span<const int> stages,
                                               Symmetry symmetry)
    : extras_(std::make_unique<Extras>()) {
  read(matrix, stages, {}, symmetry);
}

BlockTridiagonalMatrix::BlockTridiagonalMatrix(MPI_Comm comm, const Triplets& triplets,
                                               const Structure& structure)
    : staged_(std::make_shared<StagedMatrix>(detail::connect(comm), triplets, structure.stages,
                                             structure.places)),
      extras_(std::make_unique<Extras>()) {
  if (structure.source == Structure::Source::none) staged_->why_one_stage = structure.reason;
}

BlockTridiagonalMatrix::BlockTridiagonalMatrix(Mat matrix, const Structure& structure,
                                               Symmetry symmetry)
    : extras_(std::make_unique<Extras>()) {
  read(matrix, structure.stages, structure.places, symmetry);
  if (structure.source == Structure::Source::none) staged_->why_one_stage = structure.reason;
}

void BlockTridiagonalMatrix::read(Mat matrix, std::span<const int> stages,
                                  std::span<const int> places, Symmetry symmetry) {
  MPI_Comm comm = detail::comm_of(matrix);
  const detail::Communicator ranks(detail::connect(comm));
  std::optional<detail::BlockedMat>& blocked = extras_->petsc_blocks;
  ranks.together([&] {
    detail::require_usable(matrix);
    blocked = detail::BlockedMat::of(matrix);
  });
  if (ranks.all(blocked.has_value())) {
    if (const auto list = blocked->as_chain(ranks, stages, symmetry)) {
      blocked->with_values(ranks, matrix, symmetry, [&](const detail::ValueArrays& values) {
        staged_ = std::make_shared<StagedMatrix>(detail::connect(comm), *list, values);
      });
      return;
    }
  }
  blocked.reset();
  staged_ = std::make_shared<StagedMatrix>(detail::connect(comm),
                                           detail::triplets_of(matrix, symmetry), stages, places);
  staged_->comm().together(
      [&] { extras_->petsc_pattern = detail::values_of(matrix, symmetry, extras_->petsc_values); });
}

BlockTridiagonalMatrix::~BlockTridiagonalMatrix() = default;
BlockTridiagonalMatrix::BlockTridiagonalMatrix(BlockTridiagonalMatrix&&) noexcept = default;
BlockTridiagonalMatrix& BlockTridiagonalMatrix::operator=(BlockTridiagonalMatrix&&) noexcept =
    default;

void BlockTridiagonalMatrix::set_values(std::span<const double> values) {
  staged_->set_values(values);
}

void BlockTridiagonalMatrix::set_values(Mat matrix) {
  const Symmetry symmetry = staged_->symmetric() ? Symmetry::symmetric : Symmetry::general;
  if (extras_->petsc_blocks) {
    return extras_->petsc_blocks->with_values(
        staged_->comm(), matrix, symmetry,
        [&](const detail::ValueArrays& values) { staged_->set_values(values); });
  }
  staged_->comm().together([&] {
    if (!extras_->petsc_pattern) throw InputError("this matrix was not made from a Mat");
    if (detail::values_of(matrix, symmetry, extras_->petsc_values) != extras_->petsc_pattern)
      detail::refuse_changed_pattern();
  });
  staged_->set_values(extras_->petsc_values);
}

void BlockTridiagonalMatrix::mark_constraints(std::span<const int> is_constraint) {
  staged_->mark_constraints(is_constraint);
}

void BlockTridiagonalMatrix::multiply(Vec x, Vec y) const {
  detail::with_values(
      x, y, [&](std::span<const double> in, std::span<double> out) { multiply(in, out); });
}

void BlockTridiagonalMatrix::multiply(std::span<const double> x, std::span<double> y) const {
  Extras& work = *extras_;
  staged_->require_values();
  if (!work.view) work.view.emplace(*staged_, detail::StageView::Stages::one_a_rank);
  staged_->comm().together([&] {
    detail::require_length("x", x.size(), local_rows());
    detail::require_length("y", y.size(), local_rows());
    if (!work.layout) work.layout.emplace(*work.view);
    work.x.resize(work.layout->size());
    work.y.assign(work.layout->size(), 0);
    if (staged_->dense() != nullptr) work.ones.resize(work.layout->size(), 1);
  });
  detail::VectorLayout& layout = *work.layout;
  layout.import_rows(x, work.x.data());
  layout.fill_ghosts(work.x.data());
  const bool symmetric = staged_->symmetric();
  // This view gives a rank at most one stage, whose variables are the slots of the layout.
  const detail::StageTable& table = work.view->table();
  const auto add = [&](int entry, int source) {
    const auto [row, column] = table.patterns.front().entries[entry];
    const double value = staged_->values()[source];
    work.y[row] += value * work.x[column];
    if (symmetric && row != column) work.y[column] += value * work.x[row];
  };
  if (const detail::DenseChain* dense = staged_->dense()) {
    const double* ones = work.ones.data();
    detail::subtract_panels({work.view->panels(), dense->values()->data(), ones, ones}, false,
                            work.x.data(), work.y.data(), work.scratch);
    for (double& product : work.y) product = -product;
  }
  for (int entry = 0; entry < detail::count(table.sources); ++entry)
    add(entry, table.sources[entry]);
  for (const auto [entry, source] : table.duplicates) add(entry, source);
  layout.fold_ghosts(work.y.data(), detail::VectorLayout::Fold::sum);
  layout.export_rows(work.y.data(), y);
}

Vec BlockTridiagonalMatrix::create_vector() const {
  Vec vector = nullptr;
  detail::check(VecCreate(detail::mpi_of(staged_->comm()), &vector));
  detail::check(VecSetSizes(vector, static_cast<PetscInt>(local_rows()), PETSC_DETERMINE));
  detail::check(VecSetType(vector, VECSTANDARD));
  return vector;
}

Index BlockTridiagonalMatrix::order() const {
  return staged_->order();
}

Index BlockTridiagonalMatrix::local_rows() const {
  return staged_->row_route().departures();
}

int BlockTridiagonalMatrix::stages() const {
  return staged_->owners().stages();
}

ChainShape BlockTridiagonalMatrix::shape() const {
  using detail::Role;
  ChainShape shape{{}, {}, staged_->border_size()};
  const detail::StageView view(*staged_, detail::StageView::Stages::as_given);
  shape.stage_sizes = staged_->sizes();
  for (int stage = 0; stage < view.local_stages(); ++stage) {
    const detail::StagePattern& pattern = view.pattern(stage);
    const int global = staged_->first_stage() + stage;
    if (global + 1 == stages()) continue;
    shape.cut_sizes.push_back(pattern.count_of(Role::right) + pattern.count_of(Role::next) +
                              pattern.count_of(Role::passive));
  }
  shape.stage_sizes = staged_->comm().join(shape.stage_sizes);
  shape.cut_sizes = staged_->comm().join(shape.cut_sizes);
  return shape;
}

}  // namespace tricycle
