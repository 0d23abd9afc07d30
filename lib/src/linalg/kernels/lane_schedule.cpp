#include "kernels/lane_schedule.hpp"

#include <queue>
#include <unordered_map>

#include "kernels/schedule_recorder.hpp"
#include "kernels/shared_rows.hpp"
#include "kernels/tree_division.hpp"

namespace tricycle::detail {
namespace {

using Node = AssemblyTree::Node;
constexpr int kNoPlan = -1;

const std::vector<Position>& triangle_of(int order, LaneSchedule& schedule) {
  std::vector<Position>& triangle = schedule.triangles[order];
  for (int column = triangle.empty() ? 0 : order; column < order; ++column) {
    for (int row = column; row < order; ++row) triangle.push_back({row, column});
  }
  return triangle;
}

/// Finds the pattern of each small front from its entries and from what its children leave. Returns
/// the plan of each node.
std::vector<int> find_plans(const AssemblyTree& tree, std::span<const std::uint64_t> zero_diagonals,
                            LaneSchedule& schedule) {
  schedule.triangles.resize(kMostPlannedOrder + 1);
  std::vector<int> plan_of(tree.nodes.size(), kNoPlan);
  std::unordered_map<std::uint64_t, int> known;
  FrontPattern pattern;
  for (int n = 0; n < count(tree.nodes); ++n) {
    const Node& node = tree.nodes[n];
    if (node.order > kMostPlannedOrder) continue;
    pattern.reset(node.order, std::span(tree.starts_pair).subspan(node.first_row, node.pivots));
    for (int e = node.first_entry; e < node.last_entry; ++e) {
      if (!is_assumed_zero(tree, e, zero_diagonals))
        pattern.add(tree.positions[e].row, tree.positions[e].column);
    }
    for (const int child : tree.children[n]) {
      const int* places = tree.places_of(tree.nodes[child]).data();
      const auto add = [&](int row, int column) { pattern.add(places[row], places[column]); };
      if (plan_of[child] != kNoPlan) {
        schedule.plans[plan_of[child]].for_each_left(add);
        continue;
      }
      schedule.seats[child].left = &triangle_of(tree.nodes[child].rest(), schedule);
      for (const auto [row, column] : *schedule.seats[child].left) add(row, column);
    }
    const auto [entry, is_new] = known.try_emplace(pattern.hash());
    if (is_new || schedule.plans[entry->second].pattern() != pattern) {
      entry->second = count(schedule.plans);
      schedule.plans.emplace_back(pattern);
    }
    plan_of[n] = entry->second;
    schedule.seats[n].left = &schedule.plans[entry->second].left;
  }
  return plan_of;
}

/// In place of a ScheduleRecorder, notes only how long each front would take.
struct LoadRecorder {
  const AssemblyTree& tree;
  std::vector<FrontLoad> loads;

  void note(int n, double time) {
    const Node& node = tree.nodes[n];
    loads[n] = {node.parent, node.order, tree.rows[node.first_row], time};
  }
  void add_single(int n, bool /*parent_may_have_plan*/) {
    note(n, single_time(tree.nodes[n].pivots, tree.nodes[n].rest()));
  }
  void add_batch(std::span<const int> nodes, const FrontPlan& plan, int width) {
    for (const int n : nodes)
      note(n, planned_cost(plan.size(), count(nodes), width) / count(nodes));
  }
};

/// Decides which fronts run together, and when.
template <class Recorder>
class Scheduler {
 public:
  Scheduler(const AssemblyTree& tree, std::vector<int> plan_of, bool forced, LaneSchedule& schedule,
            Recorder& recorder)
      : tree_(tree),
        plan_of_(std::move(plan_of)),
        forced_(forced),
        plans_(schedule.plans),
        recorder_(recorder),
        missing_(tree.nodes.size()),
        height_(tree.nodes.size(), 0),
        begun_(tree.nodes.size(), 0),
        in_crown_(tree.nodes.size(), 0),
        queues_(plans_.size()) {
    for (int n = 0; n < count(tree.nodes); ++n) {
      missing_[n] = count(tree.children[n]);
      const int parent = tree.nodes[n].parent;
      if (parent >= 0) height_[parent] = std::max(height_[parent], height_[n] + 1);
      if (plan_of_[n] != kNoPlan) ++queues_[plan_of_[n]].in_tree;
    }
    for (int n = count(tree.nodes) - 1; n >= 0; --n) {
      const Node& node = tree.nodes[n];
      if (int& plan = plan_of_[n]; plan != kNoPlan) {
        if (node.parent >= 0 && plan_of_[node.parent] != kNoPlan) plans_[plan].list_left();
        const int lanes = std::min(width_, queues_[plan].in_tree);
        if (!plans_[plan].fits() || choose(plans_[plan], lanes) == Way::pivoting) plan = kNoPlan;
      }
      const bool below_crown = node.parent >= 0 && in_crown_[node.parent] != 0;
      in_crown_[n] = node.order > kMostPlannedOrder || (below_crown && plan_of_[n] == kNoPlan);
    }
  }

  /// Schedules some nodes, whose other descendants have been scheduled before.
  void run(std::span<const int> nodes) {
    std::vector<int> lowest;
    for (const int n : nodes) {
      begun_[n] = 1;
      if (plan_of_[n] != kNoPlan) ++queues_[plan_of_[n]].to_come;
      if (missing_[n] == 0) lowest.push_back(n);
    }
    for (const int n : lowest) {
      ready_.push_back(n);
      drain();
    }
    while (run_lowest_leftovers() || run_first_of_crown()) drain();
  }

 private:
  enum class Way { together, one_by_one, pivoting };
  struct Queue {
    std::vector<int> waiting;
    int in_tree = 0;
    int to_come = 0;  ///< In the present part.
  };

  [[nodiscard]] Way choose(const FrontPlan& plan, int lanes) const {
    const PlanSize size = plan.size();
    const double together = planned_cost(size, lanes, width_);
    const double one_by_one = lanes * planned_cost(size, 1, 1);
    if (!forced_ && lanes * single_cost(size.pivots, size.rest) < std::min(together, one_by_one))
      return Way::pivoting;
    return together < one_by_one ? Way::together : Way::one_by_one;
  }

  void drain() {
    for (std::size_t next = 0; next < ready_.size(); ++next) {
      const int n = ready_[next];
      const int plan = plan_of_[n];
      if (plan == kNoPlan) {
        in_crown_[n] != 0 ? crown_.push(n) : run_single(n);
        continue;
      }
      Queue& queue = queues_[plan];
      if (queue.waiting.empty()) started_.push_back(plan);
      queue.waiting.push_back(n);
      --queue.to_come;
      const int most = std::min(width_, count(queue.waiting) + queue.to_come);
      if (count(queue.waiting) == most || choose(plans_[plan], most) != Way::together)
        run_queue(plan);
    }
    ready_.clear();
  }

  void finish(int n) {
    const int parent = tree_.nodes[n].parent;
    if (parent >= 0 && --missing_[parent] == 0 && begun_[parent] != 0) ready_.push_back(parent);
  }

  void run_single(int n) {
    const int parent = tree_.nodes[n].parent;
    recorder_.add_single(n, parent >= 0 && plan_of_[parent] != kNoPlan);
    finish(n);
  }

  void run_queue(int index) {
    FrontPlan& plan = plans_[index];
    std::vector<int>& nodes = queues_[index].waiting;
    const Way way = choose(plan, count(nodes));
    if (way != Way::pivoting) plan.compile();
    if (way == Way::together) recorder_.add_batch(nodes, plan, width_);
    for (const int& n : nodes) {
      if (way == Way::one_by_one) recorder_.add_batch({&n, 1}, plan, 1);
      way == Way::pivoting ? run_single(n) : finish(n);
    }
    nodes.clear();
  }

  /// When no batch can fill up, those that hold the lowest fronts run as they are. The others wait
  /// on, since they may yet get company. Returns false if none is left.
  bool run_lowest_leftovers() {
    sort_unique(started_);
    std::erase_if(started_, [&](int plan) { return queues_[plan].waiting.empty(); });
    const auto height_of = [&](int plan) {
      int lowest = count(height_);
      for (const int n : queues_[plan].waiting) lowest = std::min(lowest, height_[n]);
      return lowest;
    };
    if (started_.empty()) return false;
    const int lowest = height_of(std::ranges::min(started_, {}, height_of));
    for (const int plan : started_) {
      if (height_of(plan) == lowest) run_queue(plan);
    }
    return true;
  }

  /// The *crown* is the large fronts, and the fronts without a plan that lead up to them. Batches
  /// become ready level by level, and following them would keep a whole level of large fronts in
  /// memory. So the crown waits for the batches, and then goes depth first.
  bool run_first_of_crown() {
    if (crown_.empty()) return false;
    const int n = crown_.top();
    crown_.pop();
    run_single(n);
    return true;
  }

  const AssemblyTree& tree_;
  std::vector<int> plan_of_;
  bool forced_;
  int width_ = simd_width();
  std::deque<FrontPlan>& plans_;
  Recorder& recorder_;
  std::vector<int> missing_;  ///< The children that have not run yet.
  std::vector<int> height_;
  std::vector<char> begun_;  ///< Whether the scheduling of its part has begun.
  std::vector<char> in_crown_;
  std::vector<Queue> queues_;
  std::vector<int> started_;  ///< The queues that may hold a front.
  std::vector<int> ready_;
  /// Its fronts that are ready. The nodes are numbered in a postorder.
  std::priority_queue<int, std::vector<int>, std::greater<>> crown_;
};

}  // namespace

LaneSchedule schedule_lanes(const AssemblyTree& tree, LaneSchedule::Use use,
                            std::span<const std::uint64_t> zero_diagonals, int threads) {
  LaneSchedule schedule;
  schedule.seats.resize(tree.nodes.size());
  std::vector<int> plan_of(tree.nodes.size(), kNoPlan);
  if (use != LaneSchedule::Use::never) {
    plan_of = find_plans(tree, zero_diagonals, schedule);
    schedule.rows.reserve(tree.rows.size());
    schedule.targets.reserve(tree.sources.size());
    schedule.sources.reserve(tree.sources.size());
  }
  const bool forced = use == LaneSchedule::Use::forced;
  TreeDivision division = undivided(count(tree.nodes));
  if (threads > 1) {
    // What a front costs depends on the company that it finds, which a trial shows.
    LoadRecorder trial{tree, std::vector<FrontLoad>(tree.nodes.size())};
    Scheduler(tree, plan_of, forced, schedule, trial).run(division.rounds[0][0].nodes);
    division = divide_tree(trial.loads, threads);
  }
  ScheduleRecorder recorder(tree, zero_diagonals, schedule);
  Scheduler scheduler(tree, std::move(plan_of), forced, schedule, recorder);
  schedule.rounds = {0};
  for (const std::vector<TreeDivision::Part>& round : division.rounds) {
    for (const auto& [nodes, thread] : round) {
      scheduler.run(nodes);
      recorder.end_part(thread);
    }
    schedule.rounds.push_back(count(schedule.parts));
  }
  if (schedule.parts.size() > 1) find_shared_rows(tree, division, schedule);
  return schedule;
}

}  // namespace tricycle::detail
