#include "matrix/vector_layout.hpp"

namespace tricycle::detail {

VectorLayout::VectorLayout(const StagedMatrix& matrix, std::vector<Placement> placements, int size)
    : matrix_(&matrix),
      placements_(std::move(placements)),
      size_(size),
      row_slots_(matrix.row_route().arrivals()),
      border_(matrix.border_size()) {
  const int stages = matrix.local_stages();
  for (int stage = 0; stage < stages; ++stage) link_stage(stage);
  if (stages > 0) {
    previous_rank_ = matrix.owners().owner(matrix.first_stage() - 1);
    next_rank_ = matrix.owners().owner(matrix.first_stage() + stages);
  }
  outgoing_.resize(std::max(shared_rows_.size(), remote_ghosts_.size()));
  incoming_.resize(outgoing_.size());
  if (!matrix.row_route().stays()) {
    arrived_.resize(row_slots_.size());
    buffer_.resize(matrix.row_route().departures());
  }
}

VectorLayout VectorLayout::plain(const StagedMatrix& matrix) {
  std::vector<Placement> placements;
  int size = 0;
  for (int stage = 0; stage < matrix.local_stages(); ++stage) {
    placements.push_back({size, 1});
    size = local_size(Index{size} + matrix.pattern(stage).variables());
  }
  return {matrix, std::move(placements), size};
}

void VectorLayout::link_stage(int stage) {
  const StagePattern& pattern = matrix_->pattern(stage);
  for (int v = 0; v < pattern.own; ++v) {
    row_slots_[matrix_->arrival(stage, v)] = slot(stage, v);
    if (pattern.roles[v] == Role::border) border_rows_.push_back(slot(stage, v));
    if (pattern.roles[v] == Role::left && stage == 0) shared_rows_.push_back(slot(stage, v));
  }
  for (int v = pattern.own; v < pattern.variables(); ++v) {
    const int key = matrix_->key(stage, v);
    if (pattern.roles[v] == Role::border) {
      border_links_.push_back({slot(stage, v), key});
    } else if (stage + 1 < matrix_->local_stages()) {
      local_links_.push_back({slot(stage, v), slot(stage + 1, key)});
    } else {
      remote_ghosts_.push_back(slot(stage, v));
    }
  }
}

void VectorLayout::import_rows(std::span<const double> callers, double* x) {
  if (!matrix_->row_route().stays()) {
    matrix_->row_route().forward<double>(callers, arrived_, buffer_);
    callers = arrived_;
  }
  for (std::size_t i = 0; i < callers.size(); ++i) x[row_slots_[i]] = callers[i];
}

void VectorLayout::export_rows(const double* x, std::span<double> callers) {
  const bool stays = matrix_->row_route().stays();
  const std::span<double> rows = stays ? callers : std::span<double>(arrived_);
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = x[row_slots_[i]];
  if (!stays) matrix_->row_route().backward<double>(arrived_, callers, buffer_);
}

void VectorLayout::exchange(const double* x, const std::vector<int>& sent, int to, int received,
                            int from) {
  if (to == MPI_PROC_NULL && from == MPI_PROC_NULL) return;
  for (std::size_t i = 0; i < sent.size(); ++i) outgoing_[i] = x[sent[i]];
  MPI_Sendrecv(outgoing_.data(), count(sent), MPI_DOUBLE, to, kHaloTag, incoming_.data(), received,
               MPI_DOUBLE, from, kHaloTag, matrix_->comm().get(), MPI_STATUS_IGNORE);
}

void VectorLayout::fill_ghosts(double* x) {
  exchange(x, shared_rows_, previous_rank_, count(remote_ghosts_), next_rank_);
  for (std::size_t i = 0; i < remote_ghosts_.size(); ++i) x[remote_ghosts_[i]] = incoming_[i];
  for (const Link& link : local_links_) x[link.ghost] = x[link.row];
  if (border_.empty()) return;
  for (std::size_t i = 0; i < border_rows_.size(); ++i) border_[i] = x[border_rows_[i]];
  MPI_Bcast(border_.data(), count(border_), MPI_DOUBLE, matrix_->owners().owner(0),
            matrix_->comm().get());
  for (const Link& link : border_links_) x[link.ghost] = border_[link.row];
}

void VectorLayout::fold_ghosts(double* x, Fold fold) {
  const auto combine = [fold](double& row, double ghost) {
    row = fold == Fold::sum ? row + ghost : std::max(row, ghost);
  };
  exchange(x, remote_ghosts_, next_rank_, count(shared_rows_), previous_rank_);
  for (std::size_t i = 0; i < shared_rows_.size(); ++i) combine(x[shared_rows_[i]], incoming_[i]);
  for (const Link& link : local_links_) combine(x[link.row], x[link.ghost]);
  if (!border_.empty()) {
    std::ranges::fill(border_, 0);
    for (const Link& link : border_links_) combine(border_[link.row], x[link.ghost]);
    matrix_->comm().reduce<double>(border_, fold == Fold::sum ? MPI_SUM : MPI_MAX);
    for (std::size_t i = 0; i < border_rows_.size(); ++i) combine(x[border_rows_[i]], border_[i]);
  }
  zero_ghosts(x);
}

void VectorLayout::zero_ghosts(double* x) const {
  for (const int ghost : remote_ghosts_) x[ghost] = 0;
  for (const Link& link : local_links_) x[link.ghost] = 0;
  for (const Link& link : border_links_) x[link.ghost] = 0;
}

}  // namespace tricycle::detail
