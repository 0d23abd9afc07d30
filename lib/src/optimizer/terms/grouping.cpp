#include "terms/grouping.hpp"

#include <map>

namespace tricycle::detail {
namespace {

/// Whether symbolic differentiation suits a formula. Its work grows with the nodes times the
/// variables. A term also stores a place for each pair of its variables, which is wasteful for a
/// function of a long sum.
bool is_in_proportion(Index nodes, Index variables) {
  constexpr Index kMostWork = 200'000;
  constexpr Index kFewVariables = 16;
  return nodes * std::max<Index>(variables, 8) <= kMostWork &&
         (variables <= kFewVariables || variables * variables <= 6 * nodes);
}

/// Takes the parameters of some terms, and returns the leaf that stands for each. One that is the
/// same for good in all terms becomes a number, and those that always agree become one parameter.
/// That lets the algebra find the subexpressions that a file repeats. Only the parameters that
/// remain are kept.
std::vector<Node> merge_parameters(std::vector<double>& values, std::size_t terms) {
  const std::size_t each = values.size() / terms;
  const auto bits = [&](std::size_t term, std::size_t i) {
    return std::bit_cast<std::uint64_t>(values[term * each + i]);
  };
  std::vector<std::uint64_t> differences(each, 0), hashes(each, 0);
  for (std::size_t term = 0; term < terms; ++term) {
    for (std::size_t i = 0; i < each; ++i) {
      differences[i] |= bits(term, i) ^ bits(0, i);
      hashes[i] = std::rotl(hashes[i], 7) + bits(term, i);
    }
  }
  const auto agree = [&](std::size_t i, std::size_t j) {
    for (std::size_t term = 0; term < terms; ++term) {
      if (bits(term, i) != bits(term, j)) return false;
    }
    return true;
  };
  std::vector<Node> leaves;
  std::vector<std::size_t> kept;
  std::map<std::uint64_t, int> kept_with_hash;
  for (std::size_t i = 0; i < each; ++i) {
    if (differences[i] == 0 && Placeholder::index(values[i]) < 0) {
      leaves.push_back(Node::of(values[i]));
      continue;
    }
    const auto [found, is_new] = kept_with_hash.try_emplace(hashes[i]);
    if (is_new || !agree(kept[found->second], i)) {
      found->second = count(kept);
      kept.push_back(i);
    }
    leaves.push_back({Opcode::parameter, found->second});
  }
  std::vector<double> remaining;
  remaining.reserve(terms * kept.size());
  for (std::size_t term = 0; term < terms; ++term) {
    for (const std::size_t i : kept) remaining.push_back(values[term * each + i]);
  }
  values = std::move(remaining);
  return leaves;
}

template <class T>
void extend(std::vector<T>& list, const std::vector<T>& more) {
  for (const T& item : more) list.push_back(item);
}

}  // namespace

std::size_t TermGrouping::Hash::operator()(const Formula& formula) const {
  std::uint64_t hash = 0;
  for (const Node& node : formula)
    hash = (std::rotl(hash, 23) + node.bits()) * 0x9e3779b1 + static_cast<std::uint64_t>(node.op);
  return hash;
}

TermGrouping::TermGrouping(const ExpressionGraph& graph, const std::vector<Use>& uses,
                           const std::vector<int>& index_of)
    : graph_(graph), uses_(uses), index_of_(index_of), place_of_(graph.size(), -1) {}

inline int TermGrouping::append(Node node) {
  formula_.push_back(node);
  return count(formula_) - 1;
}

inline int TermGrouping::parameter(double value) {
  term_.parameters.push_back(value);
  return append({Opcode::parameter, count(term_.parameters) - 1});
}

/// The place in the formula of a leaf, or of a node that has been written.
inline int TermGrouping::operand(int node) {
  if (uses_[node] == Use::number) {
    const Node& leaf = graph_[node];
    return parameter(graph_.is_number(node) ? leaf.number() : Placeholder::of(leaf.left));
  }
  if (place_of_[node] < 0) {
    place_of_[node] = append({Opcode::variable, count(term_.variables)});
    term_.variables.push_back(node < graph_.variables() ? node : index_of_[node]);
    written_.push_back(node);
  }
  return place_of_[node];
}

/// Walks depth first with a stack of its own, since expressions may be nested to any depth.
int TermGrouping::write(int root) {
  const auto is_pending = [&](int node) { return uses_[node] > Use::input && place_of_[node] < 0; };
  if (uses_[root] == Use::number) return operand(root);
  // In the row that defines an intermediate, the root is that intermediate itself.
  if (place_of_[root] < 0) pending_.push_back(root);
  while (!pending_.empty()) {
    const int node = pending_.back();
    const auto [op, left, right] = graph_[node];
    if (is_pending(left)) {
      pending_.push_back(left);
    } else if (is_binary(op) && is_pending(right)) {
      pending_.push_back(right);
    } else {
      const int first = operand(left);
      place_of_[node] = append({op, first, is_binary(op) ? operand(right) : right});
      written_.push_back(node);
      pending_.pop_back();
    }
  }
  return place_of_[root];
}

bool TermGrouping::add(std::span<const Summand> summands, bool limited) {
  formula_.clear();
  term_.parameters.clear();
  term_.variables.clear();
  term_.rows.clear();
  int sum = -1;
  for (std::size_t i = 0; i < summands.size(); ++i) {
    const int value = write(summands[i].node);
    const int product = append({Opcode::multiply, value, parameter(summands[i].factor)});
    sum = sum < 0 ? product : append({Opcode::add, sum, product});
    if (i + 1 < summands.size() && summands[i + 1].row == summands[i].row) continue;
    append({Opcode::output, std::exchange(sum, -1)});
    term_.rows.push_back(summands[i].row);
  }
  for (const int node : written_) place_of_[node] = -1;
  written_.clear();
  if (limited && !is_in_proportion(count(formula_), count(term_.variables))) return false;
  // Each output takes a reverse sweep of its own.
  constexpr int kMostOutputs = 256;
  if (limited && count(term_.rows) > kMostOutputs) return false;

  if (last_group_ < 0 || *formulas_[last_group_] != formula_) {
    const auto [found, is_new] = group_of_.try_emplace(formula_, count(formulas_));
    if (is_new) {
      formulas_.push_back(&found->first);
      collected_.emplace_back();
    }
    last_group_ = found->second;
  }
  Collected& group = collected_[last_group_];
  ++group.terms;
  extend(group.parameters, term_.parameters);
  extend(group.variables, term_.variables);
  extend(group.rows, term_.rows);
  return true;
}

std::vector<Terms::Group> TermGrouping::finish() {
  std::vector<Terms::Group> groups;
  groups.reserve(collected_.size());
  for (int i = 0; i < count(collected_); ++i) {
    auto& [terms, parameters, variables, rows] = collected_[i];
    const std::vector<Node> leaves = merge_parameters(parameters, terms);
    const auto each = static_cast<int>(parameters.size() / terms);
    groups.push_back({Derivatives(*formulas_[i], leaves), terms, each, std::move(parameters),
                      std::move(variables), std::move(rows)});
  }
  return groups;
}

}  // namespace tricycle::detail
