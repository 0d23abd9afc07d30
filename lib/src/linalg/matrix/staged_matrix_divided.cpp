// The divided twin of a matrix: the same rows and entries, sent to the ranks of a dissection.
#include <numeric>

#include "matrix/staged_matrix.hpp"

namespace tricycle::detail {

/// Where each of this rank's stages begins in chain order, and where the last one ends.
std::vector<int> StagedMatrix::chain_starts() const {
  std::vector<int> starts = offsets<int>(sizes_);
  const int first = offsets<int>(comm_.all_gather(starts.back()))[comm_.rank()];
  for (int& start : starts) start += first;
  return starts;
}

std::vector<Position> StagedMatrix::positions_in_chain_order() const {
  const std::vector<int> starts = chain_starts();
  const int first_of_border = static_cast<int>(order_) - border_size_;
  std::vector<Position> positions;
  positions.reserve(entries_.size());
  for (const StagedEntry& entry : entries_) {
    const int* start = &starts[entry.stage - first_stage()];
    const auto number = [&](RowRef row) {
      const int key = row.key;
      return key + (row.home == RowRef::border ? first_of_border : start[row.home == RowRef::next]);
    };
    positions.push_back({number(entry.row), number(entry.column)});
  }
  return positions;
}

StagedMatrix::StagedMatrix(std::unique_ptr<Transport> transport, const StagedMatrix& given)
    : comm_(std::move(transport)),
      symmetric_(given.symmetric_),
      order_(given.order_),
      owners_{std::vector<int>(comm_.size() + 1)},
      division_(Division{{}, {}, {}, count(given.sizes_)}) {
  std::iota(owners_.starts.begin(), owners_.starts.end(), 0);
}

void StagedMatrix::divide(const StagedMatrix& given, std::span<const RowHome> homes) {
  // What the given matrix knows goes back to the caller's ranks, so that the new routes start
  // there.
  struct Row {
    Index id;
    int number, stage;
  };
  std::vector<Row> rows;
  std::vector<Position> positions;
  std::vector<double> values;
  given.require_values();
  given.comm_.cautiously([&] {
    const std::vector<int> starts = given.chain_starts();
    rows.resize(given.row_ids_.size());
    for (int row = 0; row < count(rows); ++row) {
      const int number = starts[0] + row;
      rows[given.arrival(row)] =
          number < starts.back()
              ? Row{given.row_id(row), number, given.first_stage() + interval_of(starts, number)}
              : Row{given.row_id(row), static_cast<int>(order_) - count(rows) + row, kBorder};
    }
    rows = given.row_route_.backward(std::move(rows));
    positions = given.entry_route_.backward(given.positions_in_chain_order());
    values = given.callers_values();
  });
  comm_.cautiously([&] {
    std::vector<int> destinations;
    destinations.reserve(rows.size());
    for (const Row& row : rows) destinations.push_back(homes[row.number].rank);
    row_route_ = Route(comm_, destinations);
    rows = row_route_.forward(std::move(rows));
    row_arrivals_.resize(rows.size());
    std::iota(row_arrivals_.begin(), row_arrivals_.end(), 0);
    std::ranges::sort(row_arrivals_, {}, [&](int arrival) { return rows[arrival].number; });
    std::vector<int> numbers;
    for (const int arrival : row_arrivals_) {
      row_ids_.push_back(rows[arrival].id);
      numbers.push_back(rows[arrival].number);
      division_->stages.push_back(rows[arrival].stage);
    }
    sizes_ = {count(numbers)};
    if (sizes_[0] >= kMostRowsInStage) throw InputError("one rank would hold 2^30 rows or more");
    take_entries(std::move(positions), numbers, homes);
    set_values(values);
  });
}

/// `numbers` has this rank's rows in chain order, ascending.
void StagedMatrix::take_entries(std::vector<Position> positions, const std::vector<int>& numbers,
                                std::span<const RowHome> homes) {
  std::vector<int> destinations;
  destinations.reserve(positions.size());
  for (const auto [row, column] : positions)
    destinations.push_back(rank_of_entry(homes[row], homes[column]));
  entry_route_ = Route(comm_, destinations);
  positions = entry_route_.forward(std::move(positions));

  std::vector<int> ghosts;
  for (const auto [row, column] : positions) {
    for (const int end : {row, column}) {
      if (homes[end].rank != comm_.rank()) ghosts.push_back(end);
    }
  }
  sort_unique(ghosts);
  const auto seen = [&](int row) {
    const bool own = homes[row].rank == comm_.rank();
    return RowRef{static_cast<unsigned>(place_in(own ? numbers : ghosts, row)),
                  own ? RowRef::own : RowRef::border};
  };
  entries_.reserve(positions.size());
  for (const auto [row, column] : positions)
    entries_.push_back({comm_.rank(), seen(row), seen(column)});
  values_.resize(entries_.size() + 1);
  buffer_.resize(entry_route_.remote_departures());

  destinations.clear();
  for (const int ghost : ghosts) destinations.push_back(homes[ghost].rank);
  division_->ghost_route = Route(comm_, destinations);
  division_->ghosted_rows = division_->ghost_route.forward(std::move(ghosts));
  for (int& row : division_->ghosted_rows) row = place_in(numbers, row);
}

std::vector<double> StagedMatrix::callers_values() const {
  std::vector<double> values;
  comm_.together([&] { values.assign(values_.begin(), values_.end() - 1); });
  return entry_route_.backward(std::move(values));
}

void StagedMatrix::adopt_twin(std::shared_ptr<StagedMatrix> twin) const {
  twin_ = std::move(twin);
}

void StagedMatrix::require_values() const {
  if (!values_are_behind_) return;
  entry_route_.forward<double>(twin_->callers_values(), std::span(values_).first(entries_.size()),
                               buffer_);
  values_are_behind_ = false;
  has_readers_ = true;
}

}  // namespace tricycle::detail
