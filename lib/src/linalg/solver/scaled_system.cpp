#include "solver/scaled_system.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "kernels/simd.hpp"

namespace tricycle::detail {
namespace {

/// Each pass halves the exponent of the worst row, so this many cover the range of a double.
constexpr int kMostPasses = 16;
/// A line is equilibrated if its largest entry is from 1 / kSettled to kSettled.
constexpr double kSettled = 4;
/// New values start from scales within this power of two of 1, so that they do not underflow.
constexpr int kMostStartBits = 100;

int exponent_of(double value) {
  return static_cast<int>(std::bit_cast<std::uint64_t>(value) >> 52 & 0x7ff) - 1023;
}

double power_of_two(int exponent) {
  return std::bit_cast<double>(static_cast<std::uint64_t>(exponent + 1023) << 52);
}

/// The power of two whose square brings a size to between 1/2 and 2.
double inverse_root(double size) {
  return power_of_two(-((exponent_of(size) + 1) >> 1));
}

int place_of(const StageTable::Duplicate& duplicate) {
  const auto [place, source] = duplicate;
  return place;
}

}  // namespace

ScaledSystem::ScaledSystem(const StageView& matrix, int threads)
    : matrix_(matrix),
      threads_(std::make_shared<ThreadPool>(threads)),
      layout_(matrix),
      lines_(matrix.symmetric() ? 1 : 2) {
  list_entries();
  values_.resize(sources_.size());
  for (Lines& lines : lines_) {
    lines.start.assign(layout_.size(), 1);
    lines.scales = lines.factors = lines.start;
    // One more keeps the pointers to them from being null on a rank with no rows.
    lines.sizes.assign(layout_.size() + 1, LineSize{0, 0});
  }
  // The passes over the panels then allocate nothing, and so cannot fail on one rank alone.
  if (const DenseChain* dense = matrix.whole().dense())
    panel_work_.resize(dense->shares(*threads_));
  for (RawVector<double>& work : panel_work_) {
    for (const DensePanel& panel : matrix.panels()) room_for(work, panel.work_size());
  }
  if (threads > 1) matrix.whole().borrow_threads(threads_);
}

template <class Pass>
void ScaledSystem::for_all_slots(const Pass& pass) const {
  threads_->run(count(shares_), [&](int i, int /*thread*/) { pass(shares_[i].rows, i); });
}

/// The panels of a stage reach into the rows of the next. So the last stage of each share waits
/// until the others are done.
template <class Pass>
void ScaledSystem::for_all_panels(const Pass& pass) {
  if (!dense_values_) return;
  const ScaledPanels all = panels();
  const int shares = count(panel_work_);
  if (shares == 1) return pass(all, panel_work_[0]);
  const std::size_t each = matrix_.whole().dense()->panels_for_each_stage();
  const std::size_t stages = all.panels.size() / each;
  for (const bool waited : {false, true}) {
    threads_->run(waited ? shares - 1 : shares, [&](int i, int /*thread*/) {
      const std::size_t end = stages * (i + 1) / shares;
      const std::size_t first = waited ? end - 1 : stages * i / shares;
      const std::size_t last = waited || end == stages ? end : end - 1;
      ScaledPanels some = all;
      some.panels = all.panels.subspan(first * each, (last - first) * each);
      pass(some, panel_work_[i]);
    });
  }
}

void ScaledSystem::list_entries() {
  const StageTable& table = matrix_.table();
  const int slots = layout_.size();
  has_diagonal_.assign(slots, 0);
  kept_.assign(slots, 1);
  places_.resize(table.sources.size());
  int off_diagonal = 0;
  for (int stage = 0; stage < matrix_.local_stages(); ++stage) {
    for (const auto [row, column] : matrix_.pattern(stage).entries) off_diagonal += row != column;
  }
  off_diagonal_.resize(off_diagonal);
  sources_.assign(local_size(Index{slots} + off_diagonal), count(matrix_.whole().values()) - 1);

  EntryDealer dealer(slots, off_diagonal, *threads_, [&](const auto& visit) {
    for (int stage = 0; stage < matrix_.local_stages(); ++stage) {
      const int first = layout_.slot(stage, 0);
      for (const auto [row, column] : matrix_.pattern(stage).entries) {
        if (row != column) visit({first + row, first + column});
      }
    }
  });
  shares_ = dealer.shares();
  for (int stage = 0, value = 0; stage < matrix_.local_stages(); ++stage) {
    const StagePattern& pattern = matrix_.pattern(stage);
    const int first = layout_.slot(stage, 0);
    for (int v = 0; v < pattern.own; ++v) kept_[first + v] = pattern.is_interior(v) ? 0 : 1;
    for (const auto [row, column] : pattern.entries) {
      const int place = places_[value] =
          row == column ? first + row : slots + dealer.place({first + row, first + column});
      sources_[place] = table.sources[value++];
      if (row == column) {
        has_diagonal_[place] = 1;
      } else {
        off_diagonal_[place - slots] = {first + row, first + column};
      }
    }
  }
  for (const auto [value, source] : table.duplicates) {
    duplicates_.push_back({places_[value], source});
    duplicates_off_diagonal_ = duplicates_off_diagonal_ || places_[value] >= slots;
  }
  if (threads_->threads() > 1) std::ranges::stable_sort(duplicates_, {}, place_of);
}

WorkVector ScaledSystem::zero_vector() const {
  return WorkVector(layout_.size(), 0.0);
}

ScaledPanels ScaledSystem::panels() const {
  if (!dense_values_) return {};
  const WorkVector& columns = hiding_scales_.empty() ? column_scales() : hiding_scales_;
  return {matrix_.panels(), dense_values_->data(),
          (matrix_.symmetric() ? columns : row_scales()).data(), columns.data()};
}

void ScaledSystem::refresh() {
  matrix_.whole().require_values();
  hidden_.clear();
  hiding_scales_.clear();
  if (const DenseChain* dense = matrix_.whole().dense()) dense_values_ = dense->values();
  take_values();
  if (!matched_ && !starts_from_one_) {
    if (is_settled(true) && std::isfinite(norm() + norm(true))) return;
  } else {
    equilibrate();
    if (std::isfinite(norm() + norm(true))) return start_from_present_scales();
  }
  // The values may have overflowed only because they started from the scales of others.
  for (Lines& lines : lines_) std::ranges::fill(lines.start, 1);
  matched_ = false;
  take_values();
  equilibrate();
  if (!std::isfinite(norm()))
    throw InputError("duplicate entries of the matrix add up to infinity");
  start_from_present_scales();
}

/// An empty line says nothing about its scale, which would weigh its right-hand side at random.
bool ScaledSystem::has_scaled_empty_line(Interval slots) const {
  // Any ranges that cover the slots also cover the places in the shorter list of the rows.
  const std::vector<int>& rows = layout_.row_slots();
  bool found = false;
  for (const Lines& lines : lines_) {
    for (int i = slots.first; i < std::min(slots.last, count(rows)); ++i)
      found |= lines.sizes[rows[i]].largest == 0 && lines.scales[rows[i]] != 1;
  }
  return found;
}

void ScaledSystem::start_from_present_scales() {
  if (matched_) return;
  starts_from_one_ = false;
  for (Lines& lines : lines_) lines.start = lines.scales;
}

void ScaledSystem::scale_and_measure_by(Indexed given, const WorkVector& rows,
                                        const WorkVector& columns) {
  LineSize* row_sizes = lines_[0].sizes.data();
  LineSize* column_sizes = lines_.back().sizes.data();
  scale_and_measure(sparse(), given, rows.data(), columns.data(), row_sizes, column_sizes);
  for_all_panels([&](const ScaledPanels& some, RawVector<double>& work) {
    measure_panels(some, row_sizes, column_sizes, work);
  });
}

void ScaledSystem::gather_values(Interval places) {
  const Indexed given{matrix_.whole().values().data(), sources_.data()};
  for (int i = places.first; i < places.last; ++i) values_[i] = given[i];
  auto first = duplicates_.begin();
  auto last = duplicates_.end();
  if (threads_->threads() > 1) {
    first = std::ranges::lower_bound(duplicates_, places.first, {}, place_of);
    last = std::ranges::lower_bound(duplicates_, places.last, {}, place_of);
  }
  for (const auto [place, source] : std::span(first, last)) values_[place] += given.data[source];
}

void ScaledSystem::choose_first_scales(Interval slots) {
  if (!matched_) {
    for (Lines& lines : lines_)
      std::copy_n(lines.start.data() + slots.first, slots.last - slots.first,
                  lines.scales.data() + slots.first);
    return;
  }
  // What changes most from one matrix to the next is a barrier term on the diagonal.
  Lines& lines = lines_[0];
  for (int i = slots.first; i < slots.last; ++i) {
    const double start = lines.start[i];
    const double size = std::abs(values_[i]);
    lines.scales[i] = size * start * start > kSettled ? inverse_root(size) : start;
  }
}

void ScaledSystem::take_values() {
  const int slots = layout_.size();
  // Unless some are given twice, the entries off the diagonal are gathered as they are scaled.
  Indexed rest{matrix_.whole().values().data(), sources_.data() + slots};
  if (duplicates_off_diagonal_) {
    rest = {};
    threads_->split(count(values_), kLeastInPass, [&](Index first, Index last) {
      gather_values({static_cast<int>(first), static_cast<int>(last)});
    });
  }
  for_all_slots([&](Interval some, int /*share*/) {
    if (!duplicates_off_diagonal_) gather_values(some);
    choose_first_scales(some);
  });
  if (matched_) layout_.fill_ghosts(lines_[0].scales.data());
  scale_and_measure_by(rest, row_scales(), column_scales());
}

void ScaledSystem::equilibrate() {
  for (int pass = 1; !is_settled(false) && pass < kMostPasses; ++pass) {
    for_all_slots([&](Interval slots, int /*share*/) {
      for (Lines& lines : lines_) choose_factors(lines, slots);
    });
    apply_factors();
  }
}

bool ScaledSystem::is_settled(bool without_empty_lines) {
  for (Lines& lines : lines_)
    layout_.fold_ghosts(reinterpret_cast<double*>(lines.sizes.data()),
                        VectorLayout::Fold::max_and_sum, 2);
  // The norm by rows and by columns, whether a line is unsettled, and the largest scale.
  using Findings = std::array<double, 4>;
  std::array<Findings, ThreadPool::kMostThreads> by_share;
  for_all_slots([&](Interval slots, int share) {
    const auto [first, size] = std::pair(slots.first, slots.last - slots.first);
    Findings found{};
    for (std::size_t side = 0; side < lines_.size(); ++side) {
      const LineExtremes extremes = extremes_of(std::span(lines_[side].sizes).subspan(first, size));
      found[side] = extremes.sum;
      found[3] =
          std::max(found[3], largest_size(std::span(lines_[side].scales).subspan(first, size)));
      if (extremes.largest > kSettled || extremes.smallest < 1 / kSettled) found[2] = 1;
    }
    if (without_empty_lines && has_scaled_empty_line(slots)) found[2] = 1;
    by_share[share] = found;
  });
  Findings& found = by_share[0];
  for (int share = 1; share < count(shares_); ++share) {
    for (int k = 0; k < count(found); ++k) found[k] = std::max(found[k], by_share[share][k]);
  }
  comm().reduce<double>(found, Op::max);
  for (std::size_t side = 0; side < lines_.size(); ++side) lines_[side].norm = found[side];
  largest_scale_ = found[3];
  return found[2] == 0 || (matched_ && !std::isfinite(found[0] + found[1]));
}

void ScaledSystem::choose_factors(Lines& lines, Interval slots) {
  constexpr int kMostScaleBits = 1000;
  for (int i = slots.first; i < slots.last; ++i) {
    const double size = lines.sizes[i].largest;
    double& factor = lines.factors[i] = 1;
    if (size == 0 || (matched_ && size >= 1 / kSettled && size <= kSettled)) continue;
    // Among matched scales, a line that has shrunk must make up for it alone, as far as its
    // diagonal allows: a constraint whose variables have all shrunk, or a variable that has left
    // its bound. By square roots, a few such lines would cost several passes over the whole matrix.
    factor = matched_ && size < 1
                 ? std::min(power_of_two(-exponent_of(size) - 1), inverse_root(values_[i]))
                 : inverse_root(size);
    if (std::abs(exponent_of(lines.scales[i]) + exponent_of(factor)) > kMostScaleBits) factor = 1;
  }
}

void ScaledSystem::apply_factors() {
  for (Lines& lines : lines_) layout_.fill_ghosts(lines.factors.data());
  for_all_slots([&](Interval slots, int /*share*/) {
    for (Lines& lines : lines_) {
      for (int i = slots.first; i < slots.last; ++i) lines.scales[i] *= lines.factors[i];
    }
  });
  scale_and_measure_by({}, lines_[0].factors, lines_.back().factors);
}

void ScaledSystem::forget_scales() {
  if (!std::exchange(matched_, false)) return;
  Lines& lines = lines_[0];
  for (int i = 0; i < layout_.size(); ++i) lines.factors[i] = 1 / lines.scales[i];
  apply_factors();
  skew_.clear();
  skewed_ = false;
  equilibrate();
  start_from_present_scales();
}

double ScaledSystem::drift() const {
  std::optional<ScaledSystem> fresh;
  comm().together([&] { fresh.emplace(*this); });
  fresh->forget_scales();
  fresh->match(MatchingEffort::usual);
  double largest = 1;
  for (int i = 0; i < layout_.size(); ++i) {
    const double ratio = fresh->row_scales()[i] / row_scales()[i];
    largest = std::max({largest, ratio, 1 / ratio});
  }
  return comm().max(largest);
}

bool ScaledSystem::diagonal_is_strong() const {
  return comm().all(std::ranges::all_of(layout_.row_slots(), [&](int slot) {
    return std::abs(values_[slot]) * kSettled * kSettled >= 1;
  }));
}

Matching ScaledSystem::find_matching(MatchingEffort effort) const {
  if (!dense_values_) return match_rows(RowGraph(pattern(), kept_), values(), effort);
  // Here alone the blocks are taken apart. The rows of this rank are all matched, each in the slot
  // that it has in its own stage.
  std::vector<int> own(layout_.size());
  std::iota(own.begin(), own.end(), 0);
  std::vector<char> kept(own.size(), 1);
  for (int stage = 0; stage < matrix_.local_stages(); ++stage) {
    const int rows = matrix_.pattern(stage).own;
    const bool shared = stage == 0 && matrix_.first_stage() > 0;
    for (int v = 0; v < rows; ++v) kept[layout_.slot(stage, v)] = shared ? kept_[v] : 0;
    for (int v = rows; stage + 1 < matrix_.local_stages() && v < matrix_.pattern(stage).variables();
         ++v)
      own[layout_.slot(stage, v)] = layout_.slot(stage + 1, v - rows);
  }
  std::vector<Position> positions;
  std::vector<double> entries(values_.begin(), values_.end());
  panels().for_each_entry([&](int row, int column, double value) {
    if (value == 0) return;
    positions.push_back({own[row], own[column]});
    entries.push_back(value);
  });
  return match_rows(RowGraph({true, layout_.size(), positions, has_diagonal_}, kept),
                    entries.data(), effort);
}

bool ScaledSystem::match(MatchingEffort effort) {
  // The rows of a dense block find their partners as it is factored, and a matching would cost more
  // than that. The scales of a matrix that is not symmetric stay those of plain equilibration.
  const bool usual = effort == MatchingEffort::usual;
  if (!matrix_.symmetric() && !usual) return false;
  if (dense_values_ && usual) {
    comm().together([&] { partners_.assign(matrix_.merged() ? 0 : layout_.size(), -1); });
    return false;
  }
  Matching matching;
  comm().together([&] {
    if (!matrix_.symmetric()) equations_ = {pattern(), values(), kept_};
    if (equations_.moves_rows()) {
      partners_.assign(layout_.size(), -1);
      return;
    }
    matching = find_matching(effort);
    if (!dense_values_) partners_ = std::move(matching.partners);
  });
  if (!matrix_.symmetric()) return false;

  // A row with ghosts can only have been scaled down, and goes as far as the furthest of them.
  Lines& lines = lines_[0];
  int largest = 0;
  for (int i = 0; i < layout_.size(); ++i) {
    const int exponent = std::clamp(matching.exponents[i], -kMostStartBits, kMostStartBits);
    largest = std::max(largest, std::abs(exponent));
    lines.factors[i] = -exponent;
  }
  largest = comm().max(largest);
  matched_ = true;
  if (largest > 0) {
    layout_.fold_ghosts(lines.factors.data(), VectorLayout::Fold::max);
    for (double& factor : lines.factors) factor = power_of_two(-static_cast<int>(factor));
    apply_factors();
    if (skew_.empty()) skew_.assign(layout_.size(), 1);
    for (int i = 0; i < layout_.size(); ++i) skew_[i] *= lines.factors[i];
    equilibrate();
  }
  skewed_ = skewed_ || power_of_two(largest) > kSettled;
  for (int i = 0; i < layout_.size(); ++i) {
    lines.start[i] =
        std::clamp(lines.scales[i], power_of_two(-kMostStartBits), power_of_two(kMostStartBits));
  }
  return largest > 0;
}

void ScaledSystem::hide_rows(std::span<const Index> rows) {
  if (rows.empty()) return;
  WorkVector& marks = lines_[0].factors;
  for (int stage = 0; stage < matrix_.local_stages(); ++stage) {
    for (int v = 0; v < matrix_.pattern(stage).own; ++v) {
      marks[layout_.slot(stage, v)] =
          std::ranges::count(rows, matrix_.row_id(stage, v)) > 0 ? 1 : 0;
    }
  }
  layout_.fill_ghosts(marks.data());
  comm().together([&] {
    if (dense_values_) hiding_scales_ = column_scales();
    for (std::size_t slot = 0; slot < hiding_scales_.size(); ++slot)
      hiding_scales_[slot] *= 1 - marks[slot];
    for (int place = 0; place < count(values_); ++place) {
      const auto [row, column] =
          place < layout_.size() ? Position{place, place} : off_diagonal_[place - layout_.size()];
      if (marks[column] == 0 && (marks[row] == 0 || !matrix_.symmetric())) continue;
      hidden_.emplace_back(place, values_[place]);
      values_[place] = 0;
    }
  });
}

void ScaledSystem::restore_rows() {
  for (const auto& [place, value] : hidden_) values_[place] = value;
  hidden_.clear();
  hiding_scales_.clear();
}

void ScaledSystem::residual(const WorkVector& b, WorkVector& x, WorkVector& r, bool transposed) {
  layout_.fill_ghosts(x.data());
  subtract_product(sparse(), transposed, b.data(), x.data(), r.data());
  for_all_panels([&](const ScaledPanels& some, RawVector<double>& work) {
    subtract_panels(some, transposed, x.data(), r.data(), work);
  });
  layout_.fold_ghosts(r.data(), VectorLayout::Fold::sum);
}

void ScaledSystem::block_residual(const double* b, VectorBlocks x, double* r, bool transposed) {
  for (int block = 0; block < x.count; ++block) {
    layout_.fill_ghosts(x[block], kBlockColumns);
    subtract_block_product(sparse(), transposed, b + block * x.stride, x[block],
                           r + block * x.stride);
  }
  for_all_panels([&](const ScaledPanels& some, RawVector<double>& work) {
    subtract_panels_block(some, transposed, x, r, work);
  });
  for (int block = 0; block < x.count; ++block)
    layout_.fold_ghosts(r + block * x.stride, VectorLayout::Fold::sum, kBlockColumns);
}

}  // namespace tricycle::detail
