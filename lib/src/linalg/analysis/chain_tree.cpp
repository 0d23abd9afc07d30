#include "analysis/chain_tree.hpp"

#include "kernels/front_cost.hpp"
#include "kernels/tree_division.hpp"

namespace tricycle::detail {
namespace {

/// Stages below this order share a front, up to that many pivots. The zeros that this brings in
/// cost less than more fronts would.
constexpr int kSmallStage = 6;
constexpr int kSharedPivots = 12;

class Sweeper {
 public:
  explicit Sweeper(const ChainInput& input)
      : input_(input),
        stages_(count(input.sizes)),
        backward_(input.keeps_first && input.next_size == 0),
        starts_(offsets<int>(input.sizes)) {
    starts_.push_back(starts_.back() + input.next_size);
    place_.resize(starts_.back());
  }

  Analysis run() {
    tree_.symmetric = input_.symmetric;
    tree_.rows.reserve(2 * place_.size());
    const int middle = middle_stage();
    middle > 0 ? sweep_to(middle) : sweep(std::max(stages_ - (input_.keeps_first ? 1 : 0), 0));
    const int fronts = count(tree_.nodes);
    if (fronts > 0) tree_.nodes.back().parent = -1;
    tree_.children = Buckets(fronts + 1, fronts, [&](int f) {
      return tree_.nodes[f].parent < 0 ? fronts : tree_.nodes[f].parent;
    });
    tree_.starts_pair.resize(tree_.rows.size());
    return {std::move(tree_), "the blocks are dense, and each rank sweeps its own", flops_};
  }

 private:
  /// The stage with half of the cost before it, or 0 if the chain is swept from one end.
  [[nodiscard]] int middle_stage() const {
    if (!input_.has_threads || input_.keeps_first || input_.next_size > 0 || stages_ < 3) return 0;
    std::vector<double> costs(stages_);
    for (int stage = 0; stage < stages_; ++stage) {
      const double size = input_.sizes[stage];
      costs[stage] = size < kSmallStage ? single_cost(kSharedPivots, size) * size / kSharedPivots
                                        : single_cost(size, size);
    }
    const std::vector<double> before = offsets<double>(costs);
    if (before.back() < 4 * kLeastSavedByThreads) return 0;
    const auto half = std::ranges::upper_bound(before, before.back() / 2) - before.begin() - 1;
    return std::clamp(static_cast<int>(half), 1, stages_ - 2);
  }

  void sweep(int turns) {
    for (int turn = 0; turn < turns;) turn = add_front(turn, turns);
  }

  /// The last front of the backward sweep has taken the panels of the middle stage.
  void sweep_to(int middle) {
    sweep(middle);
    const int forward = count(tree_.nodes) - 1;
    backward_ = true;
    sweep(stages_ - 1 - middle);
    const int root = count(tree_.nodes);
    tree_.nodes[forward].parent = root;
    AssemblyTree::Node node = open_front();
    add_rows(middle, node);
    node.pivots = node.order;
    close_front(node);
    for (const int child : {forward, root - 1}) place_rest(tree_.nodes[child]);
  }

  [[nodiscard]] AssemblyTree::Node open_front() const {
    return {0, 0, count(tree_.nodes) + 1, count(tree_.rows), count(tree_.sources), 0};
  }

  void close_front(AssemblyTree::Node node) {
    for (int i = 0; i < node.pivots; ++i) {
      tree_.positions.push_back({i, i});
      tree_.sources.push_back(tree_.rows[node.first_row + i]);
    }
    node.last_entry = count(tree_.sources);
    tree_.places.resize(tree_.rows.size());
    flops_ += elimination_flops(node.pivots, node.rest());
    tree_.nodes.push_back(node);
  }

  /// Of a child of the last front.
  void place_rest(const AssemblyTree::Node& child) {
    for (int i = child.first_row + child.pivots; i < child.first_row + child.order; ++i)
      tree_.places[i] = place_[tree_.rows[i]];
  }

  [[nodiscard]] int stage_at(int turn) const {
    return backward_ ? stages_ - 1 - turn : turn + (input_.keeps_first ? 1 : 0);
  }

  void add_rows(int stage, AssemblyTree::Node& node) {
    for (int row = starts_[stage]; row < starts_[stage + 1]; ++row) {
      place_[row] = node.order++;
      tree_.rows.push_back(row);
    }
  }

  /// Returns the first turn of the next front.
  int add_front(int first, int turns) {
    AssemblyTree::Node node = open_front();
    int last = first;
    do {
      add_rows(stage_at(last++), node);
    } while (last < turns && node.order < kSharedPivots &&
             input_.sizes[stage_at(last)] < kSmallStage);
    node.pivots = node.order;
    add_rows(stage_at(last), node);
    if (input_.keeps_first && !backward_) add_rows(0, node);

    // A stage's panels hold its coupling to the next, so they go to the first front of either.
    const int panels = input_.symmetric ? 1 : 2;
    node.first_panel = panels * (backward_ ? stage_at(last) : first == 0 ? 0 : stage_at(first));
    node.last_panel = panels * (!backward_   ? stage_at(last)
                                : first == 0 ? stages_
                                             : stage_at(first));
    node.sweeps = last == first + 1 && (backward_ ? first > 0 : !input_.keeps_first);
    close_front(node);
    if (first > 0) place_rest(tree_.nodes[tree_.nodes.size() - 2]);
    return last;
  }

  const ChainInput& input_;
  int stages_;
  bool backward_;
  std::vector<int> starts_, place_;
  AssemblyTree tree_;
  double flops_ = 0;
};

}  // namespace

Analysis analyse_chain(const ChainInput& input) {
  return Sweeper(input).run();
}

}  // namespace tricycle::detail
