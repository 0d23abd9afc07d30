#include "matrix/vector_layout.hpp"

namespace tricycle::detail {
namespace {

double* copy_row(const double* from, int width, double* to) {
  if (width > 1) return std::copy_n(from, width, to);
  *to = *from;
  return to + 1;
}

}  // namespace

VectorLayout::VectorLayout(const StageView& matrix)
    : matrix_(&matrix),
      division_(matrix.whole().division()),
      row_slots_(matrix.row_route().arrivals()),
      border_(static_cast<std::size_t>(matrix.border_size()) * kBlockColumns) {
  const int stages = matrix.local_stages();
  for (int stage = 0; stage < stages; ++stage) {
    starts_.push_back(local_size(Index{size()} + matrix.pattern(stage).variables()));
  }
  for (int stage = 0; stage < stages; ++stage) link_stage(stage);
  if (stages > 0) {
    previous_rank_ = matrix.owners().owner(matrix.first_stage() - 1);
    next_rank_ = matrix.owners().owner(matrix.first_stage() + stages);
  }
  outgoing_.resize(std::max(shared_rows_.size(), remote_ghosts_.size()) * kBlockColumns);
  incoming_.resize(outgoing_.size());
  if (division_ != nullptr) {
    outgoing_.resize(std::size_t{kBlockColumns} * division_->ghost_route.departures());
    incoming_.resize(std::size_t{kBlockColumns} * division_->ghost_route.arrivals());
  }
  if (!matrix.row_route().stays()) {
    arrived_.resize(row_slots_.size());
    buffer_.resize(matrix.row_route().departures());
  }
}

void VectorLayout::link_stage(int stage) {
  const StagePattern& pattern = matrix_->pattern(stage);
  for (int v = 0; v < pattern.own; ++v) row_slots_[matrix_->arrival(stage, v)] = slot(stage, v);
  if (division_ != nullptr) return;
  for (int v = 0; v < pattern.own; ++v) {
    if (pattern.roles[v] == Role::border) border_rows_.push_back(slot(stage, v));
    if (pattern.roles[v] == Role::left && stage == 0 && matrix_->first_stage() > 0)
      shared_rows_.push_back(slot(stage, v));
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

void VectorLayout::exchange(const double* x, int width, const std::vector<int>& sent, int to,
                            int received, int from) {
  if (to == kNoRank && from == kNoRank) return;
  double* next = outgoing_.data();
  for (const Index slot : sent) next = copy_row(x + slot * width, width, next);
  matrix_->comm().exchange<double>({outgoing_.data(), next}, to,
                                   {incoming_.data(), std::size_t{1} * received * width}, from,
                                   kHaloTag);
}

void VectorLayout::fill_ghosts(double* x, int width) {
  const auto at = [width](double* rows, Index row) { return rows + row * width; };
  if (division_ != nullptr) {
    double* next = incoming_.data();
    for (const int row : division_->ghosted_rows) next = copy_row(at(x, row), width, next);
    return division_->ghost_route.backward_rows(incoming_.data(), at(x, count(row_slots_)),
                                                outgoing_.data(), width);
  }
  exchange(x, width, shared_rows_, previous_rank_, count(remote_ghosts_), next_rank_);
  for (int i = 0; i < count(remote_ghosts_); ++i)
    copy_row(at(incoming_.data(), i), width, at(x, remote_ghosts_[i]));
  for (const Link& link : local_links_) copy_row(at(x, link.row), width, at(x, link.ghost));
  if (border_.empty()) return;
  double* border = border_.data();
  for (int i = 0; i < count(border_rows_); ++i)
    copy_row(at(x, border_rows_[i]), width, at(border, i));
  matrix_->comm().broadcast_in_place<double>({border, at(border, matrix_->border_size())},
                                             matrix_->owners().owner(0));
  for (const Link& link : border_links_) copy_row(at(border, link.row), width, at(x, link.ghost));
}

void VectorLayout::fold_ghosts(double* x, Fold fold, int width) {
  const auto at = [width](double* rows, Index row) { return rows + row * width; };
  const int maxima = fold == Fold::sum ? 0 : fold == Fold::max ? width : 1;
  const auto combine = [&](double* row, const double* ghost) {
    for (int c = 0; c < width; ++c)
      row[c] = c < maxima ? std::max(row[c], ghost[c]) : row[c] + ghost[c];
  };
  if (division_ != nullptr) {
    division_->ghost_route.forward_rows(at(x, count(row_slots_)), incoming_.data(),
                                        outgoing_.data(), width);
    for (int i = 0; i < count(division_->ghosted_rows); ++i)
      combine(at(x, division_->ghosted_rows[i]), at(incoming_.data(), i));
    return zero_ghosts(x, width);
  }
  exchange(x, width, remote_ghosts_, next_rank_, count(shared_rows_), previous_rank_);
  for (int i = 0; i < count(shared_rows_); ++i)
    combine(at(x, shared_rows_[i]), at(incoming_.data(), i));
  for (const Link& link : local_links_) combine(at(x, link.row), at(x, link.ghost));
  if (!border_.empty()) fold_border(x, width, maxima);
  zero_ghosts(x, width);
}

/// The border's vectors lie one after another here, those that are summed first.
void VectorLayout::fold_border(double* x, int width, int maxima) {
  const std::size_t size = matrix_->border_size();
  const std::span<double> border(border_.data(), size * width);
  std::ranges::fill(border, 0);
  const auto combine = [&](int c, double& row, double ghost) {
    row = c < maxima ? std::max(row, ghost) : row + ghost;
  };
  for (int c = 0; c < width; ++c) {
    double* column = &border[(width - 1 - c) * size];
    for (const Link& link : border_links_)
      combine(c, column[link.row], x[Index{width} * link.ghost + c]);
  }
  if (maxima == 0 || maxima == width) {
    matrix_->comm().reduce<double>(border, maxima == 0 ? Op::sum : Op::max);
  } else {
    matrix_->comm().reduce<double>(border.first(size * (width - maxima)), Op::sum);
    matrix_->comm().reduce<double>(border.last(size * maxima), Op::max);
  }
  for (int c = 0; c < width; ++c) {
    const double* column = &border[(width - 1 - c) * size];
    for (int i = 0; i < count(border_rows_); ++i)
      combine(c, x[Index{width} * border_rows_[i] + c], column[i]);
  }
}

void VectorLayout::zero_ghosts(double* x, int width) const {
  const auto clear = [&](Index ghost) {
    for (int c = 0; c < width; ++c) x[ghost * width + c] = 0;
  };
  for (int ghost = count(row_slots_); division_ != nullptr && ghost < size(); ++ghost) clear(ghost);
  for (const int ghost : remote_ghosts_) clear(ghost);
  for (const Link& link : local_links_) clear(link.ghost);
  for (const Link& link : border_links_) clear(link.ghost);
}

}  // namespace tricycle::detail
