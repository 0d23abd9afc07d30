#include "solver/tree/extend_add.hpp"

#include <numeric>

namespace tricycle::detail {

/// A child has its rows in the order  delayed | the parent's pivots | others,  and the parent in
/// the order  pivots | delayed | others.  So the entries between the first two groups change sides
/// of the diagonal, and all others stay in their columns.
template <class Visit>
void ExtendAdd::for_each_run(int side, Visit visit) const {
  const auto& [child, planned] = level_->children[side];
  const std::span<const int> places = (*places_)[side];
  const int delayed = count(places) - count(planned);
  const int others = delayed + place_in(planned, level_->layout.candidates);
  const int halves = front_->halves();
  for (int half = 0; half < halves; ++half) {
    const auto down = [&](int sender, int column, int first, int last) {
      visit(Run{sender, half, first, column, false, half, places[column],
                places.subspan(first, last - first)});
    };
    for (int j = 0; j < delayed; ++j) {
      down(child.last_owner(), j, j, delayed);
      if (others < count(places)) down(child.last_owner(), j, others, count(places));
    }
    for (int i = delayed; delayed > 0 && i < others; ++i) {
      visit(Run{child.last_owner(), half, i, 0, true, halves - 1 - half, places[i],
                places.first(delayed)});
    }
    for (int j = delayed; j < count(places); ++j)
      down(child.owner_of_rest(j - delayed), j, j, count(places));
  }
}

int ExtendAdd::receiver_of(const Run& run) const {
  return front_->layout().owner(front_->layout().block_of(run.to_column));
}

void ExtendAdd::prepare(const TreePlan::Level& level, const ChildPlaces& places,
                        const WideFront& front) {
  level_ = &level;
  places_ = &places;
  front_ = &front;
  const int first = level.group.first;
  sent_.assign(level.group.size(), 0);
  received_.assign(level.group.size(), 0);
  cursors_.resize(level.group.size());
  for (int side = 0; side < 2; ++side) {
    for_each_run(side, [&](const Run& run) {
      const int receiver = receiver_of(run);
      if (receiver == run.sender) return;
      if (run.sender == comm_.rank()) sent_[receiver - first] += count(run.to_rows);
      if (receiver == comm_.rank()) received_[run.sender - first] += count(run.to_rows);
    });
  }
  local_size(std::ranges::max(sent_));
  room_for(outgoing_, std::accumulate(sent_.begin(), sent_.end(), Index{0}));
  room_for(incoming_, local_size(std::ranges::max(received_)));
}

void ExtendAdd::add(const Run& run, const double* values, std::ptrdiff_t step) const {
  const std::span<const int> rows = run.to_rows;
  double* target = front_->at(run.to_half, rows[0], run.to_column);
  if (step == 1 && rows.back() - rows[0] + 1 == count(rows)) {
    for (int i = 0; i < count(rows); ++i) target[i] += values[i];
    return;
  }
  const int top = rows[0];
  for (int i = 0; i < count(rows); ++i) target[rows[i] - top] += values[i * step];
}

void ExtendAdd::run(const SchurEntries& own, TreePost& post) {
  const RankRange group = level_->group;
  const int rank = comm_.rank();
  const auto for_each_own_run = [&](bool staying, auto visit) {
    for_each_run(group.side_of(rank), [&](const Run& run) {
      if (run.sender != rank || (receiver_of(run) == rank) != staying) return;
      const SchurEntry entry = own(run.half, run.row, run.column);
      visit(run, entry.value, run.along_row ? entry.right : entry.down);
    });
  };
  double* end = outgoing_.data();
  for (int i = 0; i < group.size(); ++i) cursors_[i] = std::exchange(end, end + sent_[i]);
  for_each_own_run(false, [&](const Run& run, const double* values, std::ptrdiff_t step) {
    double*& cursor = cursors_[receiver_of(run) - group.first];
    if (step == 1) std::copy_n(values, run.to_rows.size(), cursor);
    for (int i = 0; step != 1 && i < count(run.to_rows); ++i) cursor[i] = values[i * step];
    cursor += run.to_rows.size();
  });
  for (int i = 0; i < group.size(); ++i) {
    if (sent_[i] > 0) post.start_send({cursors_[i] - sent_[i], cursors_[i]}, group.first + i);
  }
  for_each_own_run(true, [&](const Run& run, const double* values, std::ptrdiff_t step) {
    add(run, values, step);
  });
  // Each rank begins with another sender, and always with the same, so the sums are reproducible.
  for (int turn = 1; turn < group.size(); ++turn) {
    const int i = (rank - group.first + turn) % group.size();
    if (received_[i] == 0) continue;
    const int sender = group.first + i;
    const double* values = incoming_.data();
    post.receive(std::span(incoming_).first(received_[i]), sender);
    for_each_run(group.side_of(sender), [&](const Run& run) {
      if (run.sender == sender && receiver_of(run) == rank)
        add(run, std::exchange(values, values + run.to_rows.size()), 1);
    });
  }
  comm_.wait();
}

}  // namespace tricycle::detail
