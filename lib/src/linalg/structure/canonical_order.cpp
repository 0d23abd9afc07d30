#include "structure/canonical_order.hpp"

#include <bit>
#include <cstdint>
#include <tuple>
#include <utility>

#include "core/hash.hpp"

namespace tricycle::detail {
namespace {

using Colour = std::uint64_t;
constexpr int kLargestStage = 2500;
constexpr int kMostRounds = 200;

class Sorter {
 public:
  Sorter(const Graph& graph, const Staging& staging)
      : graph_(graph),
        labels_(staging.labels),
        members_(staging.stages + 1, graph.order(), [&](int v) { return labels_[v] + 1; }),
        places_(graph.order()) {
    for (int group = 0; group <= staging.stages; ++group) place(members_[group]);
  }

  [[nodiscard]] std::vector<int>& places() { return places_; }

  [[nodiscard]] int distinct_patterns() const {
    std::vector<Colour> patterns;
    for (int group = 1; group + 1 < count(members_.starts); ++group) {
      Colour pattern = 0;
      for (const int v : members_[group]) {
        for (const int w : graph_[v]) {
          if (labels_[w] == labels_[v]) pattern += scramble(scramble(places_[v]) + places_[w]);
        }
      }
      patterns.push_back(pattern);
    }
    sort_unique(patterns);
    return count(patterns);
  }

  void sort_stage(int stage) {
    rows_.assign(members_[stage + 1].begin(), members_[stage + 1].end());
    if (count(rows_) > kLargestStage) return;
    colours_.resize(graph_.order());
    for (const int v : rows_) {
      colours_[v] = graph_.has_diagonal[v];
      for (const int w : graph_[v]) {
        colours_[v] += scramble(labels_[w] == kBorder ? 4 + places_[w] : 2 + labels_[w] - stage);
      }
    }
    // Rows that stay alike are taken to be interchangeable, and one is singled out.
    for (int rounds = kMostRounds, classes = 0; rounds > 0 && classes < count(rows_); --rounds) {
      const int before = std::exchange(classes, refine(stage));
      if (classes == before) single_out(stage);
    }
    std::ranges::stable_sort(rows_, {}, [&](int v) { return colours_[v]; });
    place(rows_);
  }

 private:
  void place(std::span<const int> rows) {
    for (int i = 0; i < count(rows); ++i) places_[rows[i]] = i;
  }

  /// Mixes each row's colour with its neighbours', and returns the number of colours.
  int refine(int stage) {
    fresh_.clear();
    for (const int v : rows_) {
      Colour around = 0;
      for (const int w : graph_[v]) around += labels_[w] == stage ? scramble(colours_[w]) : 0;
      fresh_.push_back(scramble(colours_[v] * 3 + around));
    }
    for (int i = 0; i < count(rows_); ++i) colours_[rows_[i]] = fresh_[i];
    // Counting the distinct colours by open addressing is much faster than by sorting.
    const std::size_t mask = std::bit_ceil(2 * rows_.size()) - 1;
    table_.assign(mask + 1, 0);
    int classes = 0;
    for (const Colour colour : fresh_) {
      std::size_t slot = colour >> 40 & mask;
      while (table_[slot] != 0 && table_[slot] != (colour | 1)) slot = (slot + 1) & mask;
      if (std::exchange(table_[slot], colour | 1) == 0) ++classes;
    }
    return classes;
  }

  /// Prefers the row that follows the earliest row of the stage before, so that the couplings
  /// between stages repeat too.
  void single_out(int stage) {
    std::ranges::sort(fresh_);
    std::tuple<int, Colour, int> best{std::numeric_limits<int>::max(), ~Colour{0}, -1};
    for (const int v : rows_) {
      const auto [first, last] = std::equal_range(fresh_.begin(), fresh_.end(), colours_[v]);
      if (last - first < 2) continue;
      int earliest = std::numeric_limits<int>::max();
      for (const int w : graph_[v]) {
        if (stage > 0 && labels_[w] == stage - 1) earliest = std::min(earliest, places_[w]);
      }
      best = std::min(best, {earliest, colours_[v], v});
    }
    if (const int row = std::get<2>(best); row >= 0) ++colours_[row];
  }

  const Graph& graph_;
  const std::vector<int>& labels_;
  Buckets members_;
  std::vector<int> places_;
  std::vector<int> rows_;
  std::vector<Colour> colours_, fresh_, table_;
};

}  // namespace

std::vector<int> canonical_places(const Graph& graph, const Staging& staging) {
  Sorter sorter(graph, staging);
  const int as_given = sorter.distinct_patterns();
  if (as_given <= 4 + staging.stages / 8) return {};
  for (int stage = 0; stage < staging.stages; ++stage) sorter.sort_stage(stage);
  if (2 * sorter.distinct_patterns() > as_given) return {};
  return std::move(sorter.places());
}

}  // namespace tricycle::detail
