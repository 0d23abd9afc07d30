#include "ampl/term_nlp.hpp"

#include <numeric>
#include <utility>

#include "terms/split.hpp"

namespace tricycle::detail {
namespace {

/// For each node, the last stage of the variables that it depends on, or 0.
std::vector<int> last_stages(const ExpressionGraph& graph, std::span<const int> stages) {
  std::vector<int> last(graph.size(), 0);
  for (int i = 0; i < graph.size(); ++i) {
    const auto [op, left, right] = graph[i];
    if (op == Opcode::variable) last[i] = std::max(stages[i], 0);
    if (!is_leaf(op)) last[i] = std::max(last[left], is_binary(op) ? last[right] : 0);
  }
  return last;
}

/// Takes the node apart into a weighted sum, and returns the sum of the summands that are wanted.
template <class Wanted>
int partial_sum(ExpressionGraph& graph, int root, Wanted wanted) {
  std::vector<double> factors(root + 1, 0);
  factors[root] = 1;
  int sum = graph.number(0);
  for (int i = root; i >= 0; --i) {
    const auto pass_on = [&](int operand, double factor) { factors[operand] += factor; };
    if (factors[i] == 0 || graph.visit_if_linear(i, factors[i], pass_on) || !wanted(i)) continue;
    sum =
        graph.binary(Opcode::add, graph.binary(Opcode::multiply, graph.number(factors[i]), i), sum);
  }
  return sum;
}

}  // namespace

TermNlp::TermNlp(const Communicator& comm, NlModel& model, const ModelNames& names,
                 const Structure& structure) {
  Terms terms = std::exchange(model.terms, {});
  Layout layout(*this, comm, model, structure);
  comm.together([&] {
    std::vector<int> order = row_ids_;
    order.push_back(model.constraints);
    if (comm.size() > 1) {
      terms = split_into_terms(own_part(std::exchange(model.functions, {}), layout));
      std::iota(order.begin(), order.end(), 0);
    }
    set_up(std::move(terms), order, layout);
  });
  layout.finish(names);
}

/// A summand of the objective belongs to the rank of its last stage.
Functions TermNlp::own_part(Functions all, const Layout& layout) const {
  Functions own{std::move(all.graph), {}, {}, std::move(all.imported)};
  const SparseRows& linear = all.linear;
  for (const int row : row_ids_) {
    own.roots.push_back(all.roots[row]);
    for (int e = linear.starts[row]; e < linear.starts[row + 1]; ++e)
      own.linear.add(linear.columns[e], linear.values[e]);
    own.linear.end_row();
  }
  const std::vector<int> last = last_stages(own.graph, layout.stages());
  const auto is_own = [&](int node) { return layout.has_stage(last[node]); };
  own.roots.push_back(partial_sum(own.graph, all.roots.back(), is_own));
  for (int e = linear.starts[linear.rows() - 1]; e < count(linear.columns); ++e) {
    if (is_own(linear.columns[e])) own.linear.add(linear.columns[e], linear.values[e]);
  }
  own.linear.end_row();
  return own;
}

void TermNlp::set_up(Terms terms, std::span<const int> order, Layout& layout) {
  // A variable that only a condition or a step reads is in no row of the Jacobian.
  const auto require = [&](const std::vector<int>& indices) {
    for (const int z : indices) {
      if (z >= 0 && z < terms.variables) layout.local(z);
    }
  };
  require(terms.linear.columns);
  for (const Terms::Group& group : terms.groups) require(group.variables);
  for (const Terms::Call& call : terms.calls) require(call.inputs);

  Sparsity sparsity;
  evaluator_.emplace(std::move(terms), Evaluator::Numbering{order, layout.locals(), variables()},
                     sparsity);
  shape_.hessian.assign(sparsity.hessian.begin(), sparsity.hessian.end());
  sparsity.hessian = {};
  shape_.jacobian.reserve(sparsity.jacobian.starts[constraints()]);
  for (int row = 0; row < constraints(); ++row) {
    for (const int v : sparsity.jacobian.columns_of(row)) shape_.jacobian.push_back({row, v});
  }
  const std::span<const int> of_objective = sparsity.jacobian.columns_of(constraints());
  objective_variables_.assign(of_objective.begin(), of_objective.end());
}

double TermNlp::objective(In x) {
  return evaluator_->values(x).back();
}

void TermNlp::gradient(In x, Out values) {
  const In entries = evaluator_->jacobian(x).last(objective_variables_.size());
  std::ranges::fill(values, 0);
  for (int e = 0; e < count(entries); ++e) values[objective_variables_[e]] = entries[e];
}

void TermNlp::constraints(In x, Out values) {
  std::ranges::copy(evaluator_->values(x).first(values.size()), values.begin());
}

void TermNlp::jacobian(In x, Out values) {
  std::ranges::copy(evaluator_->jacobian(x).first(values.size()), values.begin());
}

void TermNlp::hessian(In x, double weight, In lambda, Out values) {
  if (values.empty()) return;
  const Out weights = evaluator_->weights();
  std::ranges::copy(lambda, weights.begin());
  weights.back() = weight;
  evaluator_->hessian(x, values);
}

}  // namespace tricycle::detail
