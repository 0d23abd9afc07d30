#include "kernels/tree_division.hpp"

#include <numeric>

#include "core/sizes.hpp"
#include "kernels/front_cost.hpp"
#include "kernels/simd.hpp"

namespace tricycle::detail {
namespace {

/// A postorder in which the costliest of some siblings comes first, and the next one last.
std::vector<int> postorder_for_cuts(std::span<const FrontLoad> fronts) {
  const int size = count(fronts);
  // The roots are the children of one more front.
  const auto parent_of = [&](int n) { return fronts[n].parent < 0 ? size : fronts[n].parent; };
  std::vector<double> times(size + 1, 0);
  std::vector<int> sizes(size + 1, 1);
  for (int n = 0; n < size; ++n) {
    times[parent_of(n)] += times[n] += fronts[n].time;
    sizes[parent_of(n)] += sizes[n];
  }
  Buckets children(size + 1, size, parent_of);
  std::vector<int> starts(size + 1, 0);
  std::vector<int> order(size + 1);
  for (int n = size; n >= 0; --n) {
    const auto first = children.items.begin() + children.starts[n];
    const auto last = children.items.begin() + children.starts[n + 1];
    const auto costliest = [&](auto from) {
      return std::ranges::max_element(from, last, {}, [&](int child) { return times[child]; });
    };
    if (last - first > 2) {
      const auto largest = costliest(first);
      std::rotate(first, largest, largest + 1);
      const auto second = costliest(first + 1);
      std::rotate(second, second + 1, last);
    }
    int next = starts[n];
    for (const int child : children[n]) next = (starts[child] = next) + sizes[child];
    order[next] = n;
  }
  order.pop_back();
  return order;
}

class Divider {
 public:
  struct Span {
    int rounds;
    double time;
  };

  explicit Divider(std::span<const FrontLoad> fronts)
      : fronts_(fronts), first_below_(fronts.size()) {}

  /// The nodes are whole subtrees in postorder, and get the threads from `first_thread` on.
  Span divide(std::vector<int> nodes, int first_thread, int threads) {
    const int cut = threads > 1 ? best_cut(nodes, threads) : 0;
    if (cut == 0) return add({0, 0}, std::move(nodes), first_thread, threads);
    std::vector<int> after;
    std::vector<int> path;
    for (int i = cut; i < count(nodes); ++i)
      (first_below_[nodes[i]] < cut ? path : after).push_back(nodes[i]);
    nodes.resize(cut);
    // The passes over the matrix give the first rows to the first threads. A part that gets the
    // same rows finds them in its cache.
    const int half = threads / 2;
    const bool reversed = mean_row(nodes) > mean_row(after);
    const Span first =
        divide(std::move(nodes), first_thread + (reversed ? threads - half : 0), half);
    const Span second =
        divide(std::move(after), first_thread + (reversed ? 0 : half), threads - half);
    const Span both{std::max(first.rounds, second.rounds), std::max(first.time, second.time)};
    return path.empty() ? both : add(both, std::move(path), first_thread, threads);
  }

  TreeDivision division;

 private:
  /// Adds a part that follows others.
  Span add(Span span, std::vector<int> nodes, int thread, int threads) {
    for (const int n : nodes) span.time += time_with_help(n, threads);
    std::ranges::sort(nodes);
    if (span.rounds == count(division.rounds)) division.rounds.emplace_back();
    division.rounds[span.rounds++].push_back({std::move(nodes), thread});
    return span;
  }

  [[nodiscard]] double mean_row(const std::vector<int>& nodes) const {
    double sum = 0;
    for (const int n : nodes) sum += fronts_[n].row;
    return sum / count(nodes);
  }

  /// Idle threads help with a front, and the larger it is, the more of it they share.
  [[nodiscard]] double time_with_help(int n, int threads) const {
    constexpr double kLargestAlone = 150;
    constexpr double kFurtherToHalfShared = 250;
    const double beyond = std::max(fronts_[n].order - kLargestAlone, 0.0);
    const double shared = beyond / (beyond + kFurtherToHalfShared);
    return fronts_[n].time * (1 - shared + shared / threads);
  }

  /// How many nodes lie before the best cut, or 0 if none pays. Sets first_below_.
  int best_cut(const std::vector<int>& nodes, int threads) {
    const int size = count(nodes);
    for (int i = 0; i < size; ++i) first_below_[nodes[i]] = i;
    // How the path's time, alone and with help, changes as the cut moves up to each place.
    std::vector<double> alone_change(size + 1, 0);
    std::vector<double> helped_change(size + 1, 0);
    double total = 0;
    double uncut = 0;
    for (int i = 0; i < size; ++i) {
      const FrontLoad& front = fronts_[nodes[i]];
      const int first = first_below_[nodes[i]];
      if (front.parent >= 0)
        first_below_[front.parent] = std::min(first_below_[front.parent], first);
      const double helped = time_with_help(nodes[i], threads);
      alone_change[first + 1] += front.time;
      alone_change[i + 1] -= front.time;
      helped_change[first + 1] += helped;
      helped_change[i + 1] -= helped;
      total += front.time;
      uncut += helped;
    }
    const int half = threads / 2;
    int best = 0;
    double least = uncut - kLeastSavedByThreads;
    double before = 0, path_alone = 0, path_helped = 0;
    for (int cut = 1; cut < size; ++cut) {
      before += fronts_[nodes[cut - 1]].time;
      path_alone += alone_change[cut];
      path_helped += helped_change[cut];
      const double after = total - before - path_alone;
      // A side with next to nothing in it is no reason for a cut.
      if (std::min(before, after) < kLeastSavedByThreads) continue;
      const double time = std::max(before / half, after / (threads - half)) + path_helped;
      if (time >= least) continue;
      least = time;
      best = cut;
    }
    return best;
  }

  std::span<const FrontLoad> fronts_;
  /// For each node, the first place that its subtree takes in the list that was last searched.
  std::vector<int> first_below_;
};

}  // namespace

TreeDivision divide_tree(std::span<const FrontLoad> fronts, int threads) {
  Divider divider(fronts);
  const double time = divider.divide(postorder_for_cuts(fronts), 0, threads).time;
  TreeDivision division = std::move(divider.division);
  for (std::vector<TreeDivision::Part>& round : division.rounds)
    std::ranges::sort(round, {}, &TreeDivision::Part::thread);
  double alone = 0;
  for (const FrontLoad& front : fronts) alone += front.time;
  if (alone > 0) division.share_of_time = time / alone;
  return division;
}

TreeDivision undivided(int fronts) {
  TreeDivision division;
  std::vector<int>& nodes = division.rounds.emplace_back(1).front().nodes;
  nodes.resize(fronts);
  std::iota(nodes.begin(), nodes.end(), 0);
  return division;
}

}  // namespace tricycle::detail
