#include "matrix/vector_layout.hpp"

namespace tricycle::detail {

VectorLayout::VectorLayout(const StageView& matrix)
    : matrix_(&matrix), row_slots_(matrix.row_route().arrivals()), border_(matrix.border_size()) {
  const int stages = matrix.local_stages();
  for (int stage = 0; stage < stages; ++stage) {
    starts_.push_back(local_size(Index{size()} + matrix.pattern(stage).variables()));
  }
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

void VectorLayout::import_rows(std::span<const double> callers, double* x, int stride) {
  if (!matrix_->row_route().stays()) {
    matrix_->row_route().forward<double>(callers, arrived_, buffer_);
    callers = arrived_;
  }
  for (std::size_t i = 0; i < callers.size(); ++i) x[Index{stride} * row_slots_[i]] = callers[i];
}

void VectorLayout::export_rows(const double* x, std::span<double> callers, int stride) {
  const bool stays = matrix_->row_route().stays();
  const std::span<double> rows = stays ? callers : std::span<double>(arrived_);
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = x[Index{stride} * row_slots_[i]];
  if (!stays) matrix_->row_route().backward<double>(arrived_, callers, buffer_);
}

void VectorLayout::import_block(std::span<const double> callers, int columns, double* block,
                                int stride) {
  const std::size_t rows = matrix_->row_route().departures();
  if (!matrix_->row_route().stays()) {
    for (int c = 0; c < columns; ++c)
      import_rows(callers.subspan(c * rows, rows), block + c, stride);
    return;
  }
  for (std::size_t i = 0; i < rows; ++i) {
    double* row = block + Index{stride} * row_slots_[i];
    for (int c = 0; c < columns; ++c) row[c] = callers[c * rows + i];
  }
}

void VectorLayout::export_block(const double* block, std::span<const bool> wanted,
                                std::span<double> callers) {
  const std::size_t rows = matrix_->row_route().departures();
  const int stride = count(wanted);
  if (!matrix_->row_route().stays()) {
    for (int c = 0; c < stride; ++c) {
      if (wanted[c]) export_rows(block + c, callers.subspan(c * rows, rows), stride);
    }
    return;
  }
  for (std::size_t i = 0; i < rows; ++i) {
    const double* row = block + Index{stride} * row_slots_[i];
    for (int c = 0; c < stride; ++c) {
      if (wanted[c]) callers[c * rows + i] = row[c];
    }
  }
}

void VectorLayout::exchange(const double* x, int stride, const std::vector<int>& sent, int to,
                            int received, int from) {
  if (to == kNoRank && from == kNoRank) return;
  for (std::size_t i = 0; i < sent.size(); ++i) outgoing_[i] = x[Index{stride} * sent[i]];
  matrix_->comm().exchange<double>({outgoing_.data(), sent.size()}, to,
                                   std::span(incoming_).first(received), from, kHaloTag);
}

void VectorLayout::fill_ghosts(double* x, int stride) {
  exchange(x, stride, shared_rows_, previous_rank_, count(remote_ghosts_), next_rank_);
  for (std::size_t i = 0; i < remote_ghosts_.size(); ++i)
    x[Index{stride} * remote_ghosts_[i]] = incoming_[i];
  for (const Link& link : local_links_) x[Index{stride} * link.ghost] = x[Index{stride} * link.row];
  if (border_.empty()) return;
  for (std::size_t i = 0; i < border_rows_.size(); ++i)
    border_[i] = x[Index{stride} * border_rows_[i]];
  matrix_->comm().broadcast_in_place<double>(border_, matrix_->owners().owner(0));
  for (const Link& link : border_links_) x[Index{stride} * link.ghost] = border_[link.row];
}

void VectorLayout::fold_ghosts(double* x, Fold fold, int stride) {
  const auto combine = [fold](double& row, double ghost) {
    row = fold == Fold::sum ? row + ghost : std::max(row, ghost);
  };
  exchange(x, stride, remote_ghosts_, next_rank_, count(shared_rows_), previous_rank_);
  for (std::size_t i = 0; i < shared_rows_.size(); ++i)
    combine(x[Index{stride} * shared_rows_[i]], incoming_[i]);
  for (const Link& link : local_links_)
    combine(x[Index{stride} * link.row], x[Index{stride} * link.ghost]);
  if (!border_.empty()) {
    std::ranges::fill(border_, 0);
    for (const Link& link : border_links_)
      combine(border_[link.row], x[Index{stride} * link.ghost]);
    matrix_->comm().reduce<double>(border_, fold == Fold::sum ? Op::sum : Op::max);
    for (std::size_t i = 0; i < border_rows_.size(); ++i)
      combine(x[Index{stride} * border_rows_[i]], border_[i]);
  }
  zero_ghosts(x, stride);
}

void VectorLayout::zero_ghosts(double* x, int stride) const {
  for (const int ghost : remote_ghosts_) x[Index{stride} * ghost] = 0;
  for (const Link& link : local_links_) x[Index{stride} * link.ghost] = 0;
  for (const Link& link : border_links_) x[Index{stride} * link.ghost] = 0;
}

}  // namespace tricycle::detail
