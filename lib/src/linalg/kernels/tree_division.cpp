#include "kernels/tree_division.hpp"

#include <numeric>

namespace tricycle::detail {
namespace {

class Divider {
 public:
  Divider(const AssemblyTree& tree, std::span<const double> costs)
      : tree_(tree), costs_(costs), first_below_(tree.nodes.size()) {}

  /// The nodes hold all their descendants, and get the threads from `first_thread` on. Returns how
  /// many rounds they take.
  int divide(std::vector<int> nodes, int first_thread, int threads) {
    const int cut = threads > 1 ? best_cut(nodes, threads) : 0;
    if (cut == 0) return add(0, {std::move(nodes), first_thread});
    std::vector<int> after;
    std::vector<int> path;
    for (int i = cut; i < count(nodes); ++i)
      (first_below_[nodes[i]] < cut ? path : after).push_back(nodes[i]);
    nodes.resize(cut);
    // The passes over the matrix give the first rows to the first threads. A part that gets the
    // same rows finds them in its cache.
    const int half = threads / 2;
    const bool reversed = mean_row(nodes) > mean_row(after);
    const int of_first =
        divide(std::move(nodes), first_thread + (reversed ? threads - half : 0), half);
    const int of_second =
        divide(std::move(after), first_thread + (reversed ? 0 : half), threads - half);
    const int rounds = std::max(of_first, of_second);
    return path.empty() ? rounds : add(rounds, {std::move(path), first_thread});
  }

  TreeDivision division;

 private:
  int add(int round, TreeDivision::Part part) {
    if (round == count(division.rounds)) division.rounds.emplace_back();
    division.rounds[round].push_back(std::move(part));
    return round + 1;
  }

  [[nodiscard]] double mean_row(const std::vector<int>& nodes) const {
    double sum = 0;
    for (const int n : nodes) sum += tree_.rows[tree_.nodes[n].first_row];
    return sum / std::max(count(nodes), 1);
  }

  /// Of a front on the path, whose updates the threads share if it is large.
  [[nodiscard]] double time_on_path(int n, int threads) const {
    constexpr double kOrderOfHalfShared = 500;
    const double order = tree_.nodes[n].order;
    const double shared = order / (order + kOrderOfHalfShared);
    return costs_[n] * (1 - shared + shared / threads);
  }

  /// How many nodes lie before the best cut, or 0 if none pays. Sets first_below_.
  int best_cut(const std::vector<int>& nodes, int threads) {
    const int size = count(nodes);
    // How the cost and the time of the path change as the cut moves up to each place.
    std::vector<double> cost_change(size + 1, 0);
    std::vector<double> time_change(size + 1, 0);
    double total = 0;
    double uncut = 0;
    for (int i = 0; i < size; ++i) {
      const int n = nodes[i];
      int& first = first_below_[n] = i;
      for (const int child : tree_.children[n]) first = std::min(first, first_below_[child]);
      const double time = time_on_path(n, threads);
      cost_change[first + 1] += costs_[n];
      cost_change[i + 1] -= costs_[n];
      time_change[first + 1] += time;
      time_change[i + 1] -= time;
      total += costs_[n];
      uncut += time;
    }
    const int half = threads / 2;
    int best = 0;
    double least = uncut - kLeastSavedByThreads;
    double before = 0, path_cost = 0, path_time = 0;
    for (int cut = 1; cut < size; ++cut) {
      before += costs_[nodes[cut - 1]];
      path_cost += cost_change[cut];
      path_time += time_change[cut];
      const double after = total - before - path_cost;
      // A side with next to nothing in it is no reason for a cut.
      if (std::min(before, after) < kLeastSavedByThreads) continue;
      const double time = std::max(before / half, after / (threads - half)) + path_time;
      if (time >= least) continue;
      least = time;
      best = cut;
    }
    return best;
  }

  const AssemblyTree& tree_;
  std::span<const double> costs_;
  /// For each node, the first place that its subtree takes in the list that was last searched.
  std::vector<int> first_below_;
};

}  // namespace

TreeDivision divide_tree(const AssemblyTree& tree, std::span<const double> costs, int threads) {
  std::vector<int> nodes(tree.nodes.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  if (threads == 1) return {{{{std::move(nodes), 0}}}};
  Divider divider(tree, costs);
  divider.divide(std::move(nodes), 0, threads);
  for (std::vector<TreeDivision::Part>& round : divider.division.rounds)
    std::ranges::sort(round, {}, &TreeDivision::Part::thread);
  return std::move(divider.division);
}

}  // namespace tricycle::detail
