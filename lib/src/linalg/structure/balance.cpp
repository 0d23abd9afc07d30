#include "structure/balance.hpp"

#include <cmath>
#include <set>

#include "structure/bisection.hpp"

namespace tricycle::detail {
namespace {

/// A rank's rows may end this part of its share away from the even place.
constexpr double kSlack = 0.08;
/// A cut may cost this much, as its order cubed, for each row that it moves to an idle rank,
constexpr double kFlopsOfARow = 3000;
/// or be this much wider than those that the chain has already.
constexpr double kAsWide = 1.5;

/// The rows stand in one list, stage after stage. Each is labelled with the place where its stage
/// starts, so that dividing a stage changes no label outside it.
class StageDivider {
 public:
  StageDivider(const Graph& graph, const Staging& staging, int ranks)
      : graph_(graph), staging_(staging), ranks_(ranks), labels_(staging.labels) {
    const Buckets by_stage(staging.stages + 1, graph.order(), [&](int v) {
      return labels_[v] == kBorder ? staging.stages : labels_[v];
    });
    rows_.assign(by_stage.items.begin(), by_stage.items.end() - staging.border);
    starts_.insert(by_stage.starts.begin(), by_stage.starts.end() - 1);
    for (const int v : rows_) labels_[v] = by_stage.starts[labels_[v]];
    slack_ = std::max(kSmallestStage, static_cast<int>(kSlack * count(rows_) / ranks));
  }

  /// Taking the middle rank first halves the stages, so each row is searched about log P times.
  void divide_between(int first_rank, int last_rank) {
    if (last_rank - first_rank < 2) return;
    const int rank = (first_rank + last_rank) / 2;
    const int place = static_cast<int>(std::ssize(rows_) * rank / ranks_);
    const int start = labels_[rows_[place]];
    const int end = *starts_.upper_bound(start);
    if (std::min(place - start, end - place) > slack_ && !indivisible_.contains(start) &&
        !divide(start, place, end))
      indivisible_.insert(start);
    divide_between(first_rank, rank);
    divide_between(rank, last_rank);
  }

  std::vector<int> stage_numbers() {
    const std::vector<int> starts(starts_.begin(), starts_.end());
    for (const int v : rows_) labels_[v] = place_in(starts, labels_[v]);
    return std::move(labels_);
  }

 private:
  [[nodiscard]] bool touches(int v, bool later) const {
    return std::ranges::any_of(graph_[v], [&](int w) {
      return labels_[w] != kBorder && (later ? labels_[w] > labels_[v] : labels_[w] < labels_[v]);
    });
  }

  /// Whether each vertex is in the second part of the stage, or nothing. The rows that touch the
  /// stage before are vertex 0 together, and those that touch the next one are vertex 1.
  std::vector<char> second_part(std::span<const int> stage, int wanted) {
    vertex_of_.resize(graph_.order());
    std::vector<int> sizes(2, 0);
    for (const int v : stage) {
      const bool earlier = touches(v, false);
      const bool later = touches(v, true);
      if (earlier && later) return {};
      if (!earlier && !later) sizes.push_back(0);
      vertex_of_[v] = earlier ? 0 : later ? 1 : count(sizes) - 1;
      ++sizes[vertex_of_[v]];
    }
    std::vector<Position> edges;
    for (const int v : stage) {
      for (const int w : graph_[v]) {
        if (w < v && labels_[w] == labels_[v]) edges.push_back({vertex_of_[v], vertex_of_[w]});
      }
    }
    return edges.empty() ? std::vector<char>()
                         : bisect(Graph(count(sizes), edges), sizes, wanted, slack_);
  }

  bool divide(int start, int place, int end) {
    const std::span<int> stage = std::span(rows_).subspan(start, end - start);
    const std::vector<char> is_second = second_part(stage, place - start);
    if (is_second.empty()) return false;
    const auto is_first = [&](int v) { return is_second[vertex_of_[v]] == 0; };
    const auto cut = std::ranges::count_if(stage, [&](int v) {
      return std::ranges::any_of(
          graph_[v], [&](int w) { return labels_[w] == start && is_first(w) != is_first(v); });
    });
    const auto first = std::ranges::count_if(stage, is_first);
    const int gain = std::min(place - start, end - place);
    const double widest =
        std::max(std::cbrt(kFlopsOfARow * gain) - staging_.border, kAsWide * staging_.mean_cut);
    const bool has_interiors = 3 * cut < std::min(first, std::ssize(stage) - first);
    if (!has_interiors || static_cast<double>(cut) > widest) return false;

    std::stable_partition(stage.begin(), stage.end(), is_first);
    const std::span<const int> second = stage.subspan(first);
    for (const int v : second) labels_[v] = end - count(second);
    starts_.insert(end - count(second));
    return true;
  }

  const Graph& graph_;
  const Staging& staging_;
  int ranks_;
  int slack_;
  std::vector<int> labels_, rows_;
  /// Of every stage, and then the end of the list.
  std::set<int> starts_;
  std::set<int> indivisible_;
  /// For the rows of the stage that is being divided.
  std::vector<int> vertex_of_;
};

}  // namespace

Staging balanced(const Graph& graph, Staging staging, int ranks) {
  if (ranks == 1 || staging.stages == 0) return staging;
  StageDivider divider(graph, staging, ranks);
  divider.divide_between(0, ranks);
  return {graph, divider.stage_numbers()};
}

}  // namespace tricycle::detail
