// Writes terms as formulas, and collects those with the same formula into groups.
#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "terms/sharing.hpp"
#include "terms/terms.hpp"

namespace tricycle::detail {

/// It adds factor * node to a row.
struct Summand {
  int row, node;
  double factor;
};

class TermGrouping {
 public:
  /// `index_of` gives the index into z of each node that is an input.
  TermGrouping(const ExpressionGraph& graph, const std::vector<Use>& uses,
               const std::vector<int>& index_of);

  /// Adds one term that has an output for each row of the summands, which are in the order of their
  /// rows. If `limited`, it instead returns false for a term whose symbolic derivatives could be
  /// out of proportion to its size.
  bool add(std::span<const Summand> summands, bool limited);
  /// Differentiates each formula.
  std::vector<Terms::Group> finish();

 private:
  struct Collected {
    int terms = 0;
    std::vector<double> parameters;
    std::vector<int> variables, rows;
  };
  struct Hash {
    std::size_t operator()(const Formula& formula) const;
  };

  int append(Node node);
  int parameter(double value);
  int operand(int node);
  int write(int root);

  const ExpressionGraph& graph_;
  const std::vector<Use>& uses_;
  const std::vector<int>& index_of_;
  std::unordered_map<Formula, int, Hash> group_of_;
  std::vector<const Formula*> formulas_;
  std::vector<Collected> collected_;
  int last_group_ = -1;

  // The term that is being written. Its nodes have their places in the formula, and others -1.
  Formula formula_;
  Collected term_;
  std::vector<int> place_of_, written_, pending_;
};

}  // namespace tricycle::detail
