#include "kernels/assembly_tree.hpp"

#include <utility>

#include "kernels/ordering.hpp"

namespace tricycle::detail {
namespace {

/// Variables are named by their place in the elimination order.
struct Supernode {
  std::vector<int> pivots;
  std::vector<int> boundary;
  std::vector<int> children;
};

/// A rough time for a front, in flops: the factorization, assembly, and a fixed overhead.
double front_cost(double pivots, double boundary) {
  constexpr double kPerFactorEntry = 24;
  constexpr double kPerAssembledEntry = 24;
  constexpr double kPerFront = 4000;
  const double order = pivots + boundary;
  return pivots * (pivots * pivots / 3 + boundary * order + kPerFactorEntry * order) +
         kPerAssembledEntry * boundary * boundary + kPerFront;
}

class TreeBuilder {
 public:
  TreeBuilder(const StagePattern& pattern, const StageGraph& graph,
              const std::vector<int>& partners)
      : pattern_(pattern),
        order_(order_interior(pattern, graph, partners)),
        interior_(count(order_)),
        place_(pattern.variables(), -1),
        seen_(pattern.variables(), -1),
        supernodes_(interior_) {
    for (const int variable : pattern.interface()) order_.push_back(variable);
    for (int k = 0; k < count(order_); ++k) place_[order_[k]] = k;
    for (int k = 0; k < interior_; ++k) {
      find_boundary(k, graph[order_[k]]);
      absorb_children(k, k > 0 && partners[order_[k]] == order_[k - 1]);
      const std::vector<int>& boundary = supernodes_[k].boundary;
      const bool is_root = boundary.empty() || boundary.front() >= interior_;
      (is_root ? roots_ : supernodes_[boundary.front()].children).push_back(k);
    }
  }

  [[nodiscard]] double cost() const {
    double total = 0;
    for (const Supernode& node : supernodes_) {
      if (!node.pivots.empty()) total += front_cost(count(node.pivots), count(node.boundary));
    }
    return total;
  }

  /// The rows with no diagonal entry that come before all their neighbours: sure to be delayed.
  [[nodiscard]] int early_zeros(const StageGraph& graph, Strided<const double> values) const {
    std::vector<char> has_diagonal(pattern_.variables(), 0);
    for (int e = 0; e < pattern_.first_interface; ++e) {
      const auto [row, column] = pattern_.entries[e];
      if (row == column && values[e] != 0) has_diagonal[row] = 1;
    }
    return static_cast<int>(std::count_if(order_.begin(), order_.begin() + interior_, [&](int v) {
      return has_diagonal[v] == 0 &&
             std::ranges::none_of(graph[v], [&](int w) { return place_[w] < place_[v]; });
    }));
  }

  [[nodiscard]] AssemblyTree finish() const {
    // A preorder that visits children from the last is a postorder read backwards.
    std::vector<int> postorder;
    for (std::vector<int> stack = roots_; !stack.empty();) {
      postorder.push_back(stack.back());
      stack.pop_back();
      const std::vector<int>& children = supernodes_[postorder.back()].children;
      stack.insert(stack.end(), children.begin(), children.end());
    }
    std::ranges::reverse(postorder);

    AssemblyTree tree;
    std::vector<int> node_of(interior_);
    for (const int k : postorder) {
      const Supernode& source = supernodes_[k];
      AssemblyTree::Node node{source.pivots, count(source.pivots), count(source.children)};
      for (const int pivot : source.pivots) node_of[pivot] = count(tree.nodes);
      std::ranges::sort(node.variables);
      node.variables.insert(node.variables.end(), source.boundary.begin(), source.boundary.end());
      for (int& variable : node.variables) variable = order_[variable];
      const double p = node.pivots;
      const double rest = count(source.boundary);
      tree.flops += p * (p * p / 3 + rest * (p + rest));
      tree.nodes.push_back(std::move(node));
    }

    const auto entries = pattern_.interior_entries();
    Buckets taken(count(tree.nodes), count(entries), [&](int e) {
      return node_of[std::min(place_[entries[e].row], place_[entries[e].column])];
    });
    for (int n = 0; n < count(tree.nodes); ++n) {
      tree.nodes[n].first_entry = taken.starts[n];
      tree.nodes[n].last_entry = taken.starts[n + 1];
    }
    tree.sources = std::move(taken.items);
    for (const int e : tree.sources) tree.positions.push_back(entries[e]);
    return tree;
  }

 private:
  /// The later rows that k touches, directly or through its children.
  void find_boundary(int k, std::span<const int> neighbours) {
    Supernode& node = supernodes_[k];
    node.pivots = {k};
    std::ranges::stable_sort(node.children, {},
                             [&](int child) { return supernodes_[child].boundary.size(); });
    const auto include = [&](int row) {
      if (row > k && std::exchange(seen_[row], k) != k) node.boundary.push_back(row);
    };
    std::ptrdiff_t sorted = 0;
    for (auto child = node.children.rbegin(); child != node.children.rend(); ++child) {
      for (const int row : supernodes_[*child].boundary) include(row);
      if (child == node.children.rbegin()) sorted = std::ssize(node.boundary);
    }
    for (const int neighbour : neighbours) include(place_[neighbour]);
    const auto middle = node.boundary.begin() + sorted;
    std::sort(middle, node.boundary.end());
    std::inplace_merge(node.boundary.begin(), middle, node.boundary.end());
  }

  /// Merges children into k where one larger front is cheaper than two, and always its partner.
  void absorb_children(int k, bool follows_partner) {
    Supernode& node = supernodes_[k];
    const std::vector<int> children = std::exchange(node.children, {});
    const double boundary = count(node.boundary);
    for (auto index = children.rbegin(); index != children.rend(); ++index) {
      Supernode& child = supernodes_[*index];
      const double own = count(node.pivots);
      const double more = count(child.pivots);
      const bool cheaper = front_cost(own + more, boundary) <=
                           front_cost(own, boundary) + front_cost(more, count(child.boundary));
      if (!cheaper && !(follows_partner && *index == k - 1)) {
        node.children.push_back(*index);
        continue;
      }
      append(node.pivots, child.pivots);
      append(node.children, child.children);
      child = {};
    }
    // The last child is added straight from its front, without a copy, so it should be the largest.
    const auto largest = std::ranges::max_element(
        node.children, {}, [&](int child) { return supernodes_[child].boundary.size(); });
    if (largest != node.children.end()) std::iter_swap(largest, node.children.end() - 1);
  }

  static void append(std::vector<int>& to, std::vector<int>& from) {
    if (from.size() > to.size()) to.swap(from);
    to.insert(to.end(), from.begin(), from.end());
  }

  const StagePattern& pattern_;
  std::vector<int> order_;
  int interior_;
  std::vector<int> place_;
  std::vector<int> seen_;
  std::vector<Supernode> supernodes_;
  std::vector<int> roots_;
};

}  // namespace

AssemblyTree build_assembly_tree(const StagePattern& pattern, Strided<const double> values) {
  // Pairing prevents delays but can add fill. Unpaired weak rows are usually delayed for a while,
  // which the estimate does not see, so the unpaired order has to win clearly.
  constexpr double kDelayAllowance = 1.5;
  const StageGraph graph(pattern);
  const std::vector<int> partners = pair_weak_rows(pattern, values);
  const TreeBuilder paired(pattern, graph, partners);
  const std::vector<int> nobody(partners.size(), -1);
  if (partners == nobody) return paired.finish();
  const TreeBuilder unpaired(pattern, graph, nobody);
  const auto weak = std::ranges::count_if(partners, [](int partner) { return partner >= 0; }) / 2;
  const bool wins = kDelayAllowance * unpaired.cost() < paired.cost() &&
                    4 * unpaired.early_zeros(graph, values) < weak;
  return (wins ? unpaired : paired).finish();
}

}  // namespace tricycle::detail
