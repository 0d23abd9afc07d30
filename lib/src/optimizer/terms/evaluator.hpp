// Values and derivatives of functions that have been split into terms.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "terms/chain_rule.hpp"

namespace tricycle::detail {

/// It remembers the last point, so asking twice costs little. Whatever is undefined is NaN.
class Evaluator {
 public:
  /// How the caller numbers things.
  struct Numbering {
    /// All the functions of the terms, in the caller's order.
    std::span<const int> functions;
    /// For each variable that the terms use, the caller's number for it.
    std::span<const int> variable_of;
    int variables;
  };

  /// Sets `sparsity` to the order of the derivatives, in the caller's numbers and with no repeats.
  Evaluator(Terms terms, const Numbering& numbering, Sparsity& sparsity);

  /// Gives the graph's parameters their values. It must be called first if there are any.
  void set_parameters(std::span<const double> values);

  /// These two stay valid until the next call at another point.
  std::span<const double> values(std::span<const double> x);
  std::span<const double> jacobian(std::span<const double> x);
  /// The caller sets one for each function, before it asks for the Hessian of their weighted sum.
  [[nodiscard]] std::span<double> weights() { return std::span(weights_).subspan(intermediates()); }
  void hessian(std::span<const double> x, std::span<double> values);

 private:
  /// Consecutive terms of one group that are on the same level.
  struct Run {
    int level, group, first, terms;
  };
  struct ParameterUse {
    int group, place, parameter;
  };
  struct Call : Terms::Call {
    std::vector<int> reals{}, gradient_places{};
    std::vector<double> first{}, second{};
  };

  SparseRows renumber(Terms& terms, const Numbering& numbering);
  void keep_linear_part(const SparseRows& pattern);
  std::vector<Position> place_hessians(const std::vector<Position>& entries);
  void find_runs();
  void find_placeholders();

  [[nodiscard]] int intermediates() const { return level_starts_.back(); }
  [[nodiscard]] TapeInput input_of(const Terms::Group& group, const int* places) const;
  void move_to(std::span<const double> x);
  void add_linear_part(int first_row, int last_row);
  double evaluate_call(Call& call, bool with_derivatives);
  void add_second_derivatives(std::span<double> sums);

  int variables_;
  std::vector<int> level_starts_;
  std::vector<Terms::Group> groups_;  ///< Here the places of gradients count over all rows.
  std::vector<Call> calls_;
  std::vector<Run> runs_;
  std::vector<ParameterUse> parameter_uses_;
  std::vector<int> hessian_places_;  ///< In the order of Terms::second_derivatives.
  std::vector<double> constants_;
  SparseRows linear_;  ///< Without zeros.
  /// The first derivatives that terms add to, and the linear coefficient that each starts from.
  std::vector<int> varying_places_;
  std::vector<double> varying_coefficients_;
  std::optional<ChainRule> chain_rule_;

  std::vector<double> z_, values_, weights_;
  std::vector<double> own_first_;  ///< Empty if the chain rule holds the first derivatives.
  std::span<const double> jacobian_;
  bool has_values_ = false, has_jacobian_ = false;
  RawVector<double> work_;
};

}  // namespace tricycle::detail
