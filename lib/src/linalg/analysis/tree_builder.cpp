#include "analysis/tree_builder.hpp"

#include <utility>

namespace tricycle::detail {
namespace {

/// All rows in the order of elimination.
std::vector<int> order_rows(const PivotGraph& graph, const FrontOutline& outline) {
  const Buckets sorted(count(outline.fronts), count(outline.nodes),
                       [&](int k) { return outline.front_of[k]; });
  std::vector<int> order;
  for (const int k : sorted.items) {
    const int node = outline.nodes[k];
    for (int i = 0; i < graph.weight(node); ++i) order.push_back(graph.members[node][i]);
  }
  for (int node = graph.eliminated; node < graph.nodes(); ++node) {
    order.push_back(graph.members[node][0]);
  }
  return order;
}

class TreeBuilder {
 public:
  TreeBuilder(const LocalPattern& pattern, const RowGraph& rows, const PivotGraph& nodes,
              std::vector<int> order, AssemblyTree& tree)
      : pattern_(pattern),
        graph_(rows),
        nodes_(nodes),
        order_(std::move(order)),
        tree_(tree),
        turn_(rows.rows()),
        seen_(order_.size(), -1),
        place_(order_.size()) {
    for (int k = 0; k < count(order_); ++k) turn_[order_[k]] = k;
  }

  /// Until `finish`, the rows of the tree are named by their turn in the order.
  void add_front(int pivots, int parent, bool dense) {
    AssemblyTree::Node node{pivots, 0, parent, count(tree_.rows), count(tree_.sources), 0};
    const int n = count(tree_.nodes);
    list_rows(n, pivots, dense);
    node.order = local_size(std::ssize(tree_.rows)) - node.first_row;
    for (int i = 0; i < node.order; ++i) place_[tree_.rows[node.first_row + i]] = i;
    tree_.places.resize(tree_.rows.size());
    for (const int child : tree_.children[n]) {
      const AssemblyTree::Node& below = tree_.nodes[child];
      for (int i = below.first_row + below.pivots; i < below.first_row + below.order; ++i) {
        tree_.places[i] = place_[tree_.rows[i]];
      }
    }
    tree_.starts_pair.resize(tree_.rows.size());
    for (int i = 0; i < pivots; ++i) {
      const int row = order_[done_ + i];
      const auto [first, second] = nodes_.members[nodes_.node_of[row]];
      tree_.starts_pair[node.first_row + i] = row == first && second >= 0 ? 1 : 0;
      take_entries(done_ + i);
    }
    node.last_entry = count(tree_.sources);
    done_ += pivots;
    tree_.nodes.push_back(node);
  }

  void finish() {
    for (int& row : tree_.rows) row = order_[row];
  }

 private:
  void list_rows(int n, int pivots, bool dense) {
    const int end = done_ + pivots;
    rest_.clear();
    const auto include = [&](int turn) {
      if (turn >= end && std::exchange(seen_[turn], n) != n) rest_.push_back(turn);
    };
    for (const int child : tree_.children[n]) {
      for (const int turn : tree_.rest_of(tree_.nodes[child])) include(turn);
    }
    for (int turn = done_; turn < end; ++turn) {
      tree_.rows.push_back(turn);
      for (const RowGraph::Edge edge : graph_[order_[turn]]) include(turn_[edge.row]);
    }
    // In the matrix's own order, like fronts come out the same. In the order of elimination, a
    // dense one is summed into its parent in long runs.
    if (!dense) {
      std::ranges::sort(rest_, {}, [&](int turn) { return order_[turn]; });
    } else {
      std::ranges::sort(rest_);
    }
    tree_.rows.insert(tree_.rows.end(), rest_.begin(), rest_.end());
  }

  void take_entries(int turn) {
    const int row = order_[turn];
    const auto add = [&](Position position, int source) {
      tree_.positions.push_back(position);
      tree_.sources.push_back(source);
    };
    if (pattern_.has_diagonal[row] != 0) add({place_[turn], place_[turn]}, row);
    for (const RowGraph::Edge edge : graph_[row]) {
      if (turn_[edge.row] < turn) continue;
      const bool above =
          !pattern_.symmetric && pattern_.off_diagonal[edge.value - pattern_.rows].row == row;
      const int other = place_[turn_[edge.row]];
      add(above ? Position{place_[turn], other} : Position{other, place_[turn]}, edge.value);
    }
  }

  const LocalPattern& pattern_;
  const RowGraph& graph_;
  const PivotGraph& nodes_;
  std::vector<int> order_;
  AssemblyTree& tree_;
  std::vector<int> turn_, seen_, place_, rest_;
  int done_ = 0;
};

}  // namespace

AssemblyTree build_tree(const LocalPattern& pattern, const RowGraph& rows, const PivotGraph& graph,
                        const FrontOutline& outline) {
  const int fronts = count(outline.fronts);
  AssemblyTree tree;
  tree.symmetric = pattern.symmetric;
  tree.children = Buckets(fronts + 1, fronts, [&](int f) {
    return outline.fronts[f].parent < 0 ? fronts : outline.fronts[f].parent;
  });
  std::size_t all_rows = 0;
  for (const FrontOutline::Front& front : outline.fronts) all_rows += front.pivots + front.rest;
  tree.nodes.reserve(fronts);
  tree.rows.reserve(all_rows);
  tree.places.reserve(all_rows);
  tree.starts_pair.reserve(all_rows);
  tree.positions.reserve(rows.edges.size() / 2 + rows.rows());
  tree.sources.reserve(tree.positions.capacity());

  TreeBuilder builder(pattern, rows, graph, order_rows(graph, outline), tree);
  for (int f = 0; f < fronts; ++f)
    builder.add_front(outline.fronts[f].pivots, outline.fronts[f].parent, outline.dense[f] != 0);
  builder.finish();
  return tree;
}

}  // namespace tricycle::detail
