#include "matrix/staged_matrix.hpp"

#include <atomic>
#include <cmath>
#include <numeric>

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "matrix/row_directory.hpp"
#include "matrix/validation.hpp"

namespace tricycle::detail {
namespace {

struct RowPlace {
  int stage;  ///< Or kBorder.
  int key;    ///< Its number there.
  int label;  ///< The caller's name for the stage.
};

void validate_labels(std::span<const int> labels, Index first_row, Index rows) {
  require_length("the list of stage labels", labels.size(), rows);
  for (int row = 0; row < count(labels); ++row) {
    if (labels[row] < kBorder) {
      throw InputError(concat("row ", first_row + row, ", counted from 0, has stage ", labels[row],
                              "; a stage is -1 (the border) or more"));
    }
  }
}

/// Throws if the entry lies outside the three block diagonals.
StagedEntry stage_entry(Index row, Index column, const RowDirectory<RowPlace>& places) {
  const RowPlace& a = places[row];
  const RowPlace& b = places[column];
  const auto [low, high] = std::minmax(a.stage, b.stage);
  if (low != kBorder && high > low + 1) {
    throw InputError(concat("the matrix is not block tridiagonal: entry (", row + 1, ", ",
                            column + 1, "), counted from 1, joins stages ", a.label, " and ",
                            b.label));
  }
  const int stage = low == kBorder ? std::max(high, 0) : low;
  const auto seen = [stage](const RowPlace& place) {
    const RowRef::Home in_chain = place.stage == stage ? RowRef::own : RowRef::next;
    return RowRef{static_cast<unsigned>(place.key),
                  place.stage == kBorder ? RowRef::border : in_chain};
  };
  return {stage, seen(a), seen(b)};
}

}  // namespace

StagedMatrix::StagedMatrix(std::unique_ptr<Transport> transport, const Triplets& triplets,
                           std::span<const int> labels, std::span<const int> places)
    : comm_(std::move(transport)), symmetric_(triplets.symmetry == Symmetry::symmetric) {
  comm_.cautiously([&] { distribute(triplets, labels, places); });
}

StagedMatrix::StagedMatrix(std::unique_ptr<Transport> transport, const BlockList& blocks,
                           const ValueArrays& values)
    : comm_(std::move(transport)), symmetric_(blocks.symmetric()), order_(blocks.order()) {
  comm_.cautiously([&] {
    owners_ = blocks.owners();
    for (int s = 0; s < blocks.stages(); ++s) sizes_.push_back(blocks.size_of(first_stage() + s));
    row_arrivals_.resize(std::accumulate(sizes_.begin(), sizes_.end(), 0));
    std::iota(row_arrivals_.begin(), row_arrivals_.end(), 0);
    row_ids_.resize(row_arrivals_.size());
    std::iota(row_ids_.begin(), row_ids_.end(), blocks.first_row());
    values_.resize(row_ids_.size() + 1);
    row_route_ = Route(comm_, std::vector<int>(row_ids_.size(), comm_.rank()));
    dense_.emplace(comm_, blocks, values);
  });
  set_values(values);
}

void StagedMatrix::distribute(const Triplets& triplets, std::span<const int> labels,
                              std::span<const int> places) {
  const std::vector<Index> starts = validate(comm_, triplets);
  order_ = starts.back();
  comm_.together([&] { validate_labels(labels, starts[comm_.rank()], triplets.local_rows); });
  NumberedStages numbered = number_stages(comm_, labels);
  owners_ = std::move(numbered.owners);

  // Send each row to the owner of its stage, which numbers it there.
  std::vector<int> destinations(labels.size());
  std::ranges::transform(numbered.of_row, destinations.begin(),
                         [&](int stage) { return owners_.owner(std::max(stage, 0)); });
  row_route_ = Route(comm_, destinations);
  std::vector<Index> ids(labels.size());
  std::iota(ids.begin(), ids.end(), starts[comm_.rank()]);
  ids = row_route_.forward(std::move(ids));
  const std::vector<int> arrived_stages = row_route_.forward(numbered.of_row);

  const std::vector<int> order = order_arrivals(places);
  std::vector<int> keys;
  comm_.together([&] {
    sizes_.assign(owners_.starts[comm_.rank() + 1] - first_stage(), 0);
    keys.resize(order.size());
    for (const int row : order) {
      const int stage = arrived_stages[row];
      keys[row] = stage == kBorder ? border_size_++ : sizes_[stage - first_stage()]++;
      if (keys[row] == kMostRowsInStage) throw InputError("a stage has 2^30 rows or more");
    }
    row_arrivals_ = Buckets(count(sizes_) + 1, count(order), [&](int i) {
                      const int stage = arrived_stages[order[i]];
                      return stage == kBorder ? count(sizes_) : stage - first_stage();
                    }).items;
    for (int& row : row_arrivals_) row = order[row];
    for (const int row : row_arrivals_) row_ids_.push_back(ids[row]);
  });
  border_size_ = comm_.max(border_size_);
  keys = row_route_.backward(std::move(keys));

  // Send each entry to the owner of its stage.
  std::vector<StagedEntry> entries;
  {
    std::vector<RowPlace> own(labels.size());
    for (int i = 0; i < count(own); ++i) own[i] = {numbered.of_row[i], keys[i], labels[i]};
    const RowDirectory<RowPlace> directory(comm_, starts, std::move(own), triplets);
    comm_.together([&] {
      entries.resize(triplets.values.size());
      destinations.resize(entries.size());
      for (int e = 0; e < count(entries); ++e) {
        entries[e] = stage_entry(triplets.rows[e], triplets.columns[e], directory);
        destinations[e] = owners_.owner(entries[e].stage);
      }
    });
  }
  entry_route_ = Route(comm_, destinations);
  destinations = std::vector<int>();
  entries_ = entry_route_.forward(std::move(entries));

  comm_.together([&] {
    values_.resize(entries_.size() + 1);
    buffer_.resize(entry_route_.remote_departures());
  });
  set_values(triplets.values);
}

std::vector<int> StagedMatrix::order_arrivals(std::span<const int> places) const {
  std::vector<int> order(row_route_.arrivals());
  std::iota(order.begin(), order.end(), 0);
  if (!comm_.any(!places.empty())) return order;
  comm_.together(
      [&] { require_length("the list of places", places.size(), row_route_.departures()); });
  const std::vector<int> arrived =
      row_route_.forward(std::vector<int>(places.begin(), places.end()));
  std::ranges::stable_sort(order, {}, [&](int row) { return arrived[row]; });
  return order;
}

void StagedMatrix::set_values(const ValueArrays& values) {
  const std::shared_ptr<ThreadPool> borrowed = threads_.lock();
  dense_->set_values(values, values_, borrowed ? *borrowed : ThreadPool::serial());
  ++version_;
}

void StagedMatrix::set_values(std::span<const double> values) {
  if (dense_) return set_values(ValueArrays{values, {}, {}});
  if (twin_) twin_->set_values(values);
  values_are_behind_ = twin_ && !has_readers_;
  if (values_are_behind_) {
    ++version_;
    return;
  }
  const std::shared_ptr<ThreadPool> borrowed = threads_.lock();
  ThreadPool& threads = borrowed ? *borrowed : ThreadPool::serial();
  comm_.together([&] {
    require_length("the list of values", values.size(), entry_route_.departures());
    std::atomic<bool> finite = true;
    threads.split(std::ssize(values), kLeastInPass, [&](Index first, Index last) {
      if (!all_finite(values.subspan(first, last - first))) finite = false;
    });
    if (!finite) refuse_non_finite(values);
  });
  if (entry_route_.stays()) {
    threads.split(std::ssize(values), kLeastInPass, [&](Index first, Index last) {
      std::ranges::copy(values.subspan(first, last - first), values_.begin() + first);
    });
  } else {
    entry_route_.forward<double>(values, std::span(values_).first(entries_.size()), buffer_);
  }
  ++version_;
}

void StagedMatrix::refuse_non_finite(std::span<const double> values) const {
  const auto bad = std::ranges::find_if(values, [](double v) { return !std::isfinite(v); });
  throw InputError(concat("value ", bad - values.begin(), " of rank ", comm_.rank(),
                          ", counted from 0, is ", *bad));
}

void StagedMatrix::mark_constraints(std::span<const int> is_constraint) {
  comm_.together([&] {
    require_length("the list of constraint marks", is_constraint.size(), row_route_.departures());
  });
  constraint_marks_ =
      row_route_.forward(std::vector<int>(is_constraint.begin(), is_constraint.end()));
}

}  // namespace tricycle::detail
