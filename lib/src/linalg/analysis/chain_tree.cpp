#include "analysis/chain_tree.hpp"

#include "kernels/pivots.hpp"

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
    const int turns = std::max(stages_ - (input_.keeps_first ? 1 : 0), 0);
    for (int turn = 0; turn < turns;) turn = add_front(turn, turns);
    const int fronts = count(tree_.nodes);
    if (fronts > 0) tree_.nodes.back().parent = -1;
    tree_.children = Buckets(fronts + 1, fronts, [](int f) { return f + 1; });
    tree_.starts_pair.resize(tree_.rows.size());
    return {std::move(tree_), "the blocks are dense, and each rank sweeps its own", flops_};
  }

 private:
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
    AssemblyTree::Node node{0, 0, count(tree_.nodes) + 1, count(tree_.rows), count(tree_.sources),
                            0};
    int last = first;
    do {
      add_rows(stage_at(last++), node);
    } while (last < turns && node.order < kSharedPivots &&
             input_.sizes[stage_at(last)] < kSmallStage);
    node.pivots = node.order;
    add_rows(stage_at(last), node);
    if (input_.keeps_first && !backward_) add_rows(0, node);

    for (int i = 0; i < node.pivots; ++i) {
      tree_.positions.push_back({i, i});
      tree_.sources.push_back(tree_.rows[node.first_row + i]);
    }
    node.last_entry = count(tree_.sources);
    // A stage's panels hold its coupling to the next, so they go to the first front of either.
    const int panels = input_.symmetric ? 1 : 2;
    node.first_panel = panels * (backward_ ? stage_at(last) : first == 0 ? 0 : stage_at(first));
    node.last_panel = panels * (!backward_   ? stage_at(last)
                                : first == 0 ? stages_
                                             : stage_at(first));
    node.sweeps = !input_.keeps_first && last == first + 1;

    tree_.places.resize(tree_.rows.size());
    if (first > 0) {
      const AssemblyTree::Node& child = tree_.nodes.back();
      for (int i = child.first_row + child.pivots; i < node.first_row; ++i)
        tree_.places[i] = place_[tree_.rows[i]];
    }
    flops_ += elimination_flops(node.pivots, node.rest());
    tree_.nodes.push_back(node);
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
