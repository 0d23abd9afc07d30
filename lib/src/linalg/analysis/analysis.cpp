#include "analysis/analysis.hpp"

#include <cmath>
#include <optional>

#include "analysis/central_root.hpp"
#include "analysis/orderings.hpp"
#include "analysis/tree_builder.hpp"
#include "core/interrupt.hpp"
#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// What an ordering saves is counted over this many factorizations: a short optimization.
constexpr double kExpectedFactorizations = 20;
/// The cycles that it takes to try an ordering, for each node and edge of the graph.
constexpr double kMinimumDegreeEffort = 250;
constexpr double kDissectionEffort = 3000;

class Contest {
 public:
  Contest(const RowGraph& rows, const PivotGraph& graph, int width, int threads,
          const std::function<bool()>& stop)
      : rows_(rows), graph_(graph), width_(width), threads_(threads), stop_(stop) {}

  /// Returns the cost of the order.
  double enter(const std::string& name, const std::vector<int>& order) {
    constexpr double kWorthMoving = 1.1;
    throw_if_stopped(stop_);
    FrontOutline outline(rows_, graph_, order, width_, threads_);
    const double cost = outline.cost;
    const double to_beat = std::min(outline.shared_cost, best_ ? best_->shared_cost : HUGE_VAL);
    std::vector<int> moved;
    if (threads_ > 1 && to_beat > kWorthMoving * cost / threads_ + kLeastSavedByThreads)
      moved = with_central_root(graph_, outline);
    compare(name, std::move(outline));
    if (!moved.empty())
      compare(name + " from both ends", FrontOutline(rows_, graph_, moved, width_, threads_));
    return cost;
  }

  /// Another ordering might halve the cost of the large and the lone fronts, or divide evenly.
  [[nodiscard]] bool could_repay(double effort) const {
    const double saving = best_->single_cost / 2 + (best_->shared_cost - best_->cost / threads_);
    return kExpectedFactorizations * saving >
           effort * (graph_.nodes() + count(graph_.neighbours) + 1000.0);
  }

  [[nodiscard]] const FrontOutline& best() const { return *best_; }
  [[nodiscard]] std::string explanation() const {
    return concat("the order is by ", winner_, "; estimated cost in cycles: ", entries_);
  }

 private:
  void compare(const std::string& name, FrontOutline outline) {
    entries_ += concat(entries_.empty() ? "" : ", ", name, " ", std::llround(outline.shared_cost),
                       " (", std::llround(outline.flops), " flops)");
    if (best_ && outline.shared_cost >= best_->shared_cost) return;
    best_ = std::move(outline);
    winner_ = name;
  }

  const RowGraph& rows_;
  const PivotGraph& graph_;
  int width_, threads_;
  const std::function<bool()>& stop_;
  std::optional<FrontOutline> best_;
  std::string winner_, entries_;
};

/// Long runs have the fewest cuts to pay for, so they go first, while they still fill the lanes.
/// Shorter ones follow for as long as that helps.
void enter_chain_cuts(Contest& contest, const PivotGraph& graph, std::span<const int> stages,
                      int threads) {
  const int fewest_runs = 8 * std::max(threads, 2);
  constexpr int kStep = 8;
  const int total = stages.empty() ? 0 : std::ranges::max(stages) + 1;
  if (total < 2) return;
  double before = HUGE_VAL;
  for (int length = (total - 1) / fewest_runs + 1; contest.could_repay(kMinimumDegreeEffort);
       length = (length - 1) / kStep + 1) {
    const std::string runs = length == 1 ? "single stages" : concat("runs of ", length, " stages");
    const ChainOrders orders = order_by_cuts(graph, stages, length);
    double cost = contest.enter("cyclic reduction of " + runs, orders.cyclic);
    cost = std::min(cost, contest.enter("a sweep over " + runs, orders.swept));
    if (length == 1 || cost > std::min(before, 1.2 * contest.best().cost)) break;
    before = cost;
  }
}

}  // namespace

Analysis analyse(const AnalysisInput& input, const std::function<bool()>& stop) {
  const RowGraph rows(input.pattern, input.kept);
  const PivotGraph graph(rows, input.partners);
  Contest contest(rows, graph, input.width, input.threads, stop);
  contest.enter("minimum degree", minimum_degree(graph));
  enter_chain_cuts(contest, graph, input.stages, input.threads);
  if (contest.could_repay(2 * kMinimumDegreeEffort)) {
    contest.enter("minimum degree of single rows",
                  follow_turns(graph, turns_without_partners(rows)));
  }
  if (contest.could_repay(kDissectionEffort)) {
    contest.enter("nested dissection", nested_dissection(graph));
  }
  return {build_tree(input.pattern, rows, graph, contest.best()), contest.explanation(),
          contest.best().flops};
}

}  // namespace tricycle::detail
