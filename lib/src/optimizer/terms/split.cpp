#include "terms/split.hpp"

#include <numeric>
#include <stdexcept>

#include "terms/grouping.hpp"

namespace tricycle::detail {
namespace {

class Splitter {
 public:
  Splitter(const Functions& functions, const std::vector<Use>& uses)
      : functions_(functions), graph_(functions.graph), uses_(uses) {
    terms_.variables = graph_.variables();
    const std::vector<int> intermediates = number_intermediates();
    place_in_row_.assign(graph_.variables() + intermediates.size(), -1);
    terms_.linear.columns.reserve(functions.linear.columns.size());
    terms_.linear.values.reserve(functions.linear.columns.size());
    for (const int node : intermediates) add_intermediate(node);
    for (int i = 0; i < count(functions.roots); ++i) add_function(i);
    join_summands();
  }

  /// Returns false if `limited` and some term is too large.
  bool collect(bool limited) {
    const Buckets members(count(summands_), count(summands_), [&](int i) { return leader(i); });
    too_large_.assign(summands_.size(), 0);
    std::vector<Summand> own;
    for (int first = 0; first < count(summands_); ++first) {
      own.clear();
      for (const int i : members[first]) own.push_back(summands_[i]);
      if (own.empty()) continue;
      // A term that gave an intermediate and also another row might need its own result.
      const bool is_circular =
          own.front().row < terms_.intermediates() && own.back().row != own.front().row;
      too_large_[first] = is_circular || !grouping_.add(own, limited);
    }
    return std::ranges::count(too_large_, 1) == 0;
  }

  /// Marks the nodes of the terms that were too large.
  std::vector<char> nodes_to_cut() {
    if (owners_.empty()) find_owners();
    std::vector<char> marked(graph_.size());
    for (int i = 0; i < graph_.size(); ++i)
      marked[i] = owners_[i] >= 0 && too_large_[leader(owners_[i])];
    return marked;
  }

  Terms finish() {
    terms_.groups = grouping_.finish();
    terms_.place_gradients();
    return std::move(terms_);
  }

 private:
  [[nodiscard]] int index_of(int input) const {
    return input < graph_.variables() ? input : index_of_[input];
  }

  /// Returns the nodes of the intermediates, by ascending level.
  std::vector<int> number_intermediates() {
    std::vector<int> nodes;
    for (int i = graph_.variables(); i < graph_.size(); ++i) {
      if (uses_[i] == Use::input) nodes.push_back(i);
    }
    if (nodes.empty()) return nodes;
    std::vector<int> levels(graph_.size(), 0);
    for (int i = graph_.variables(); i < graph_.size(); ++i) {
      const auto [op, left, right] = graph_[i];
      if (uses_[i] < Use::input) continue;
      levels[i] = std::max(levels[left], is_binary(op) ? levels[right] : 0);
      if (uses_[i] == Use::input) ++levels[i];
    }
    const Buckets by_level(std::ranges::max(levels), count(nodes),
                           [&](int k) { return levels[nodes[k]] - 1; });
    terms_.level_starts = by_level.starts;
    index_of_ = std::move(levels);
    std::vector<int> ordered;
    for (const int k : by_level.items) {
      index_of_[nodes[k]] = graph_.variables() + count(ordered);
      ordered.push_back(nodes[k]);
    }
    return ordered;
  }

  void add_intermediate(int node) {
    terms_.constants.push_back(0);
    if (graph_[node].op == Opcode::call) {
      add_call(node);
    } else {
      open(node, 1);
    }
    end_row();
  }

  void add_call(int node) {
    Terms::Call call{functions_.imported[graph_[node].right], terms_.linear.rows()};
    for (int link = graph_[node].left; !graph_.is_number(link); link = graph_[link].left) {
      const int value = graph_[link].right;
      const bool varies = !graph_.is_number(value);
      call.arguments.push_back(
          {varies ? 0 : graph_[value].number(), graph_[link].op == Opcode::text_argument, varies});
      call.inputs.push_back(varies ? index_of(value) : -1);
    }
    std::ranges::reverse(call.arguments);
    std::ranges::reverse(call.inputs);
    terms_.calls.push_back(std::move(call));
  }

  void add_function(int function) {
    terms_.constants.push_back(0);
    const SparseRows& given = functions_.linear;
    for (int e = given.starts[function]; e < given.starts[function + 1]; ++e)
      add_coefficient(given.columns[e], given.values[e]);
    pending_.emplace_back(functions_.roots[function], 1);
    end_row();
  }

  void add_coefficient(int column, double value) {
    int& place = place_in_row_[column];
    if (place >= terms_.linear.starts.back()) {
      terms_.linear.values[place] += value;
    } else {
      place = count(terms_.linear.columns);
      terms_.linear.add(column, value);
    }
  }

  /// Adds factor * node to the row, by its operands if it is linear in them.
  void open(int node, double factor) {
    const auto put_off = [&](int operand, double part) { pending_.emplace_back(operand, part); };
    if (uses_[node] == Use::shared || !graph_.visit_if_linear(node, factor, put_off))
      summands_.push_back({terms_.linear.rows(), node, factor});
  }

  void end_row() {
    while (!pending_.empty()) {
      const auto [node, factor] = pending_.back();
      pending_.pop_back();
      if (graph_.is_number(node)) {
        terms_.constants.back() += factor * graph_[node].number();
      } else if (uses_[node] == Use::input) {
        add_coefficient(index_of(node), factor);
      } else {
        open(node, factor);
      }
    }
    SparseRows& linear = terms_.linear;
    const int start = linear.starts.back();
    linear.end_row();
    const std::span<int> columns = std::span(linear.columns).subspan(start);
    if (std::ranges::is_sorted(columns)) return;
    std::ranges::sort(columns);
    unsorted_.assign(linear.values.begin() + start, linear.values.end());
    for (int i = 0; i < count(columns); ++i)
      linear.values[start + i] = unsorted_[place_in_row_[columns[i]] - start];
  }

  /// The first summand of the term that a summand belongs to, by union-find.
  int leader(int summand) {
    while (leaders_[summand] != summand) summand = leaders_[summand] = leaders_[leaders_[summand]];
    return summand;
  }

  void join_summands() {
    leaders_.resize(summands_.size());
    std::iota(leaders_.begin(), leaders_.end(), 0);
    if (std::ranges::find(uses_, Use::shared) != uses_.end()) find_owners();
  }

  /// Gives each node that is not small a summand that uses it, and joins those that meet.
  void find_owners() {
    owners_.assign(graph_.size(), -1);
    const auto claim = [&](int node, int summand) {
      if (owners_[node] < 0) {
        owners_[node] = summand;
        return;
      }
      const int a = leader(summand);
      const int b = leader(owners_[node]);
      leaders_[std::max(a, b)] = std::min(a, b);
    };
    for (int i = 0; i < count(summands_); ++i) {
      const Use use = uses_[summands_[i].node];
      if (use != Use::small && use != Use::number) claim(summands_[i].node, i);
    }
    for (int i = graph_.size() - 1; i >= 0; --i) {
      if (owners_[i] < 0) continue;
      const auto [op, left, right] = graph_[i];
      if (uses_[left] > Use::small) claim(left, owners_[i]);
      if (is_binary(op) && uses_[right] > Use::small) claim(right, owners_[i]);
    }
  }

  const Functions& functions_;
  const ExpressionGraph& graph_;
  const std::vector<Use>& uses_;
  Terms terms_;
  std::vector<int> index_of_;
  TermGrouping grouping_{graph_, uses_, index_of_};
  std::vector<Summand> summands_;
  std::vector<int> leaders_, owners_;
  std::vector<char> too_large_;

  // The row that is being taken apart.
  std::vector<std::pair<int, double>> pending_;
  std::vector<int> place_in_row_;
  std::vector<double> unsorted_;
};

}  // namespace

Terms split_into_terms(const Functions& functions) {
  std::vector<Use> uses = classify_uses(functions);
  {
    Splitter splitter(functions, uses);
    if (splitter.collect(true)) return splitter.finish();
    cut_into_pieces(functions.graph, splitter.nodes_to_cut(), uses);
  }
  Splitter splitter(functions, uses);
  if (!splitter.collect(false)) throw std::logic_error("an intermediate depends on itself");
  return splitter.finish();
}

}  // namespace tricycle::detail
