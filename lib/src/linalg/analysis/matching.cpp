#include "analysis/matching.hpp"

#include <bit>
#include <cmath>
#include <cstdint>
#include <utility>

namespace tricycle::detail {
namespace {

/// Entries from 2^-kFreeBits up cost nothing.
constexpr int kFreeBits = 3;
constexpr int kAbsent = 30000;
constexpr int kSmallSearch = 200;

int cost_of(double value) {
  const int exponent = static_cast<int>(std::bit_cast<std::uint64_t>(value) >> 52 & 0x7ff) - 1023;
  return value == 0 ? kAbsent : std::max(0, -exponent - kFreeBits);
}

/// Pairs rows that have a weak diagonal with neighbours, using only entries that cost nothing.
class Pairing {
 public:
  Pairing(const RowGraph& graph, const double* values, std::vector<int>& partners)
      : graph_(graph), values_(values), partners_(partners), weak_(graph.rows()) {
    for (int row = 0; row < graph.rows(); ++row) {
      weak_[row] = graph.kept[row] == 0 && cost_of(values[row]) > 0 ? 1 : 0;
    }
  }

  /// Rows with no diagonal choose before those with a small one. A row with only one choice left
  /// goes first of all (Karp and Sipser, 1981), which solves triangular parts without a mistake.
  void choose_greedily() {
    choices_.assign(graph_.rows(), 0);
    for (int row = 0; row < graph_.rows(); ++row) {
      if (!needs_partner(row, false)) continue;
      for (const RowGraph::Edge edge : graph_[row]) choices_[row] += is_free(edge) ? 1 : 0;
      if (choices_[row] == 1) queue_.push_back(row);
    }
    for (const bool any_weak : {false, true}) {
      for (int row = 0; row < graph_.rows(); ++row) {
        while (!queue_.empty()) {
          const int forced = queue_.back();
          queue_.pop_back();
          if (needs_partner(forced, false)) choose(forced);
        }
        if (needs_partner(row, any_weak)) choose(row);
      }
    }
  }

  /// For each weak row that is still alone, shifts a few nearby pairs to free a partner.
  void repair() {
    std::vector<int> visit(graph_.rows(), -1);
    std::vector<int> reached_from(graph_.rows());
    for (int row = 0; row < graph_.rows(); ++row) {
      if (needs_partner(row, true)) search(row, visit, reached_from);
    }
  }

 private:
  [[nodiscard]] bool needs_partner(int row, bool any_weak) const {
    return weak_[row] != 0 && partners_[row] < 0 && (any_weak || values_[row] == 0);
  }
  [[nodiscard]] bool is_free(RowGraph::Edge edge) const {
    return cost_of(values_[edge.value]) == 0;
  }

  /// A partner with few neighbours adds little fill, and one that is weak itself is helped too.
  void choose(int row) {
    int best = -1;
    double least = HUGE_VAL;
    for (const RowGraph::Edge edge : graph_[row]) {
      if (partners_[edge.row] >= 0 || !is_free(edge)) continue;
      const double penalty = graph_.kept[edge.row] != 0 ? 1e9 : weak_[edge.row] != 0 ? 1 : 2;
      // Ties go by the number of the row, so that like stages choose alike.
      const double score =
          penalty * count(graph_[edge.row]) / std::abs(values_[edge.value]) + 1e-12 * edge.row;
      if (score >= least) continue;
      least = score;
      best = edge.row;
    }
    if (best < 0) return;
    partners_[row] = best;
    partners_[best] = row;
    for (const int taken : {row, best}) {
      for (const RowGraph::Edge edge : graph_[taken]) {
        if (is_free(edge) && --choices_[edge.row] == 1) queue_.push_back(edge.row);
      }
    }
  }

  void search(int row, std::vector<int>& visit, std::vector<int>& reached_from) {
    queue_.assign(1, row);
    visit[row] = row;
    int scanned = 0;
    for (std::size_t head = 0; head < queue_.size(); ++head) {
      for (const RowGraph::Edge edge : graph_[queue_[head]]) {
        if (head > 0 && ++scanned > kSmallSearch / 4) return;
        int other = edge.row;
        if (visit[other] == row || !is_free(edge) || graph_.kept[other] != 0) continue;
        visit[other] = row;
        reached_from[other] = queue_[head];
        const int taken_by = partners_[other];
        if (taken_by >= 0 && weak_[taken_by] != 0) {
          visit[taken_by] = row;
          queue_.push_back(taken_by);
          continue;
        }
        if (taken_by >= 0) partners_[taken_by] = -1;
        while (other >= 0) {
          partners_[other] = reached_from[other];
          std::swap(other, partners_[reached_from[other]]);
        }
        return;
      }
    }
  }

  const RowGraph& graph_;
  const double* values_;
  std::vector<int>& partners_;
  std::vector<char> weak_;
  std::vector<int> choices_;
  std::vector<int> queue_;
};

/// The assignment of rows to columns with the least cost, by Dijkstra's search from each row that
/// has none yet. The duals keep cost - u[row] - v[column] >= 0, with equality where they are
/// matched.
class Assignment {
 public:
  Assignment(const RowGraph& graph, const double* values, MatchingEffort effort,
             const std::vector<int>& partners)
      : graph_(graph),
        values_(values),
        thorough_(effort == MatchingEffort::thorough),
        column_of_(partners),
        u_(graph.rows(), 0),
        matched_by_search_(graph.rows(), -1),
        columns_(graph.rows()) {
    for (int row = 0; row < graph.rows(); ++row) {
      if (column_of_[row] < 0 && diagonal_cost(row) == 0) column_of_[row] = row;
      columns_[row].row = column_of_[row];
    }
  }

  /// Most rows find a column nearby. The others search together, so that a wide region is crossed
  /// once for all of them.
  void complete() {
    std::vector<int> left;
    for (int row = 0; row < graph_.rows(); ++row) {
      if (column_of_[row] >= 0) continue;
      if (costs_.empty()) find_costs();
      Index budget = kSmallSearch;
      if (search({&row, 1}, budget) == Found::too_far) left.push_back(row);
    }
    const Index scans_for_each_edge = thorough_ ? 24 : 12;
    Index budget = scans_for_each_edge * std::ssize(graph_.edges) + 100000;
    while (!left.empty() && search(left, budget) == Found::columns) {
      std::erase_if(left, [&](int row) { return column_of_[row] >= 0; });
    }
  }

  [[nodiscard]] std::vector<int> exponents() const {
    std::vector<int> exponents(graph_.rows());
    for (int row = 0; row < graph_.rows(); ++row) exponents[row] = (u_[row] + columns_[row].v) >> 1;
    return exponents;
  }

  /// Cuts the cycles and paths of row -> column into pairs. An odd cycle leaves out the row with
  /// the largest diagonal entry.
  [[nodiscard]] std::vector<int> partners() const {
    std::vector<int> partners(graph_.rows(), -1);
    std::vector<char> seen(graph_.rows(), 0);
    std::vector<int> walk;
    for (const bool paths : {true, false}) {
      for (int start = 0; start < graph_.rows(); ++start) {
        if (seen[start] != 0 || (paths && columns_[start].row >= 0)) continue;
        walk.clear();
        for (int row = start; row >= 0 && seen[row] == 0; row = column_of_[row]) {
          seen[row] = 1;
          walk.push_back(row);
        }
        if (walk.size() % 2 == 1 && !paths) {
          const auto left_out =
              std::ranges::min_element(walk, {}, [&](int row) { return diagonal_cost(row); });
          std::rotate(walk.begin(), left_out + 1, walk.end());
        }
        for (std::size_t i = 0; i + 1 < walk.size(); i += 2) {
          partners[walk[i]] = walk[i + 1];
          partners[walk[i + 1]] = walk[i];
        }
      }
    }
    return partners;
  }

 private:
  struct Column {
    int row = -1;
    int v = 0;
    int search = -1;  ///< The search that last reached it, or kHopeless.
    int distance = 0;
    int reached_from = 0;
    int start = 0;  ///< The row at which its shortest path begins.
  };
  enum class Found { columns, none, too_far };
  /// A column from which no free one can be reached, now or later.
  static constexpr int kHopeless = -2;
  using Reached = std::pair<int, int>;  ///< Minus the distance, and the column.

  void find_costs() {
    costs_.reserve(graph_.edges.size());
    for (const RowGraph::Edge edge : graph_.edges)
      costs_.push_back(static_cast<short>(cost_of(values_[edge.value])));
  }

  [[nodiscard]] int diagonal_cost(int row) const {
    if (graph_.kept[row] != 0 || (!thorough_ && values_[row] != 0)) return 0;
    return cost_of(values_[row]);
  }

  /// Notes a column whose distance is final. The first free one ends the search of its start.
  void settle(int column) {
    nearest_.push_back(column);
    const Column& state = columns_[column];
    if (state.row < 0 && std::exchange(matched_by_search_[state.start], searches_) != searches_) {
      ends_.push_back(column);
    }
  }

  void reach(int start, int row, int at, int column, int cost) {
    if (cost == kAbsent) return;
    Column& state = columns_[column];
    const int distance = at + cost - u_[row] - state.v;
    if (state.search == kHopeless || (state.search == searches_ && state.distance <= distance))
      return;
    state = {state.row, state.v, searches_, distance, row, start};
    if (distance == at) return settle(column);
    farther_.emplace_back(-distance, column);
    std::ranges::push_heap(farther_);
  }

  /// Returns the number of entries that it looked at.
  int scan(int start, int row, int at) {
    reach(start, row, at, row, diagonal_cost(row));
    for (int e = graph_.starts[row]; e < graph_.starts[row + 1]; ++e)
      reach(start, row, at, graph_.edges[e].row, costs_[e]);
    return count(graph_[row]) + 1;
  }

  /// Settles the columns at the next distance. Returns false if there are none.
  bool go_farther() {
    int at = -1;
    while (!farther_.empty() && (at < 0 || -farther_.front().first == at)) {
      std::ranges::pop_heap(farther_);
      const auto [minus_distance, column] = farther_.back();
      farther_.pop_back();
      if (columns_[column].distance != -minus_distance) continue;
      at = -minus_distance;
      settle(column);
    }
    return at >= 0;
  }

  /// Finds the least distance at which any of the rows reaches a free column, and matches those
  /// that do.
  Found search(std::span<const int> starts, Index& budget) {
    ++searches_;
    nearest_.clear();
    farther_.clear();
    ends_.clear();
    for (const int start : starts) budget -= scan(start, start, 0);
    for (std::size_t head = 0; ends_.size() < starts.size(); ++head) {
      if (!ends_.empty() && (head == nearest_.size() || budget < 0)) break;
      if (budget < 0) return Found::too_far;
      if (head == nearest_.size() && !go_farther()) {
        for (const int column : nearest_) columns_[column].search = kHopeless;
        return Found::none;
      }
      const Column& next = columns_[nearest_[head]];
      if (next.row >= 0 && matched_by_search_[next.start] != searches_)
        budget -= scan(next.start, next.row, next.distance);
    }
    const int length = columns_[ends_[0]].distance;
    for (const int start : starts) u_[start] += length;
    for (const int column : nearest_) {
      Column& state = columns_[column];
      state.v -= length - state.distance;
      if (state.row >= 0) u_[state.row] += length - state.distance;
    }
    for (int column : ends_) {
      while (column >= 0) {
        const int row = columns_[column].row = columns_[column].reached_from;
        std::swap(column, column_of_[row]);
      }
    }
    return Found::columns;
  }

  const RowGraph& graph_;
  const double* values_;
  bool thorough_;
  int searches_ = 0;
  std::vector<short> costs_;
  std::vector<int> column_of_;
  std::vector<int> u_;
  std::vector<int> matched_by_search_;
  std::vector<Column> columns_;
  /// The columns whose distance is final, and among them the free ones that end a path.
  std::vector<int> nearest_, ends_;
  std::vector<Reached> farther_;
};

}  // namespace

Matching match_rows(const RowGraph& graph, const double* values, MatchingEffort effort) {
  Matching matching{std::vector<int>(graph.rows(), -1), {}};
  Pairing pairing(graph, values, matching.partners);
  pairing.choose_greedily();
  pairing.repair();
  Assignment assignment(graph, values, effort, matching.partners);
  assignment.complete();
  return {assignment.partners(), assignment.exponents()};
}

}  // namespace tricycle::detail
