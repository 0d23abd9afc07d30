#pragma once

#include <limits>
#include <span>
#include <string>
#include <vector>

namespace tricycle {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// At a solution, gradient + Jacobian^T multipliers - lower_multipliers + upper_multipliers = 0.
struct StageVariable {
  double start = 0;
  double lower = -kInfinity;
  double upper = kInfinity;
  /// Read only with warm_start_init_point.
  double lower_multiplier = 0;
  double upper_multiplier = 0;
};

struct StageConstraint {
  double lower = 0;
  double upper = 0;
  /// Read only with warm_start_init_point.
  double multiplier = 0;
  /// For messages; by default "stage 3 constraint 7".
  std::string name{};
};

/// One stage of a StagedProblem. Its functions take one vector of arguments:
///
///     [ its own variables | the first `links` variables of the next stage | the parameters ]
struct Stage {
  struct Entry {
    int row, column;
  };
  /// Two of the stage's own variables, of which at least one must be at its lower bound (or, if it
  /// has none, its upper bound).
  struct Pair {
    int first, second;
  };

  std::vector<StageVariable> variables;
  std::vector<StageConstraint> constraints;
  int links = 0;
  /// (constraint, argument). Duplicates add up.
  std::vector<Entry> jacobian;
  /// (argument, argument), with each off-diagonal entry in only one of the triangles.
  std::vector<Entry> hessian;
  std::vector<Pair> pairs;
};

/// Minimize the sum of the stages' objectives subject to all their constraints. A rank is asked
/// only about the stages that share_stages gives it. A function that cannot be evaluated at a point
/// returns NaN, and the step is shortened; an exception ends the solve on all ranks.
class StagedProblem {
 public:
  using Values = std::span<const double>;
  using Output = std::span<double>;

  virtual ~StagedProblem() = default;
  [[nodiscard]] virtual int stages() const = 0;
  [[nodiscard]] virtual Stage describe(int stage) const = 0;
  /// Variables that every stage may use, such as a final time.
  [[nodiscard]] virtual std::vector<StageVariable> parameters() const { return {}; }

  /// Outputs are zero on entry. Derivatives go in the order of the stage's lists.
  virtual double objective(int stage, Values x) = 0;
  virtual void gradient(int stage, Values x, Output values) = 0;
  virtual void constraints(int stage, Values x, Output values) = 0;
  virtual void jacobian(int stage, Values x, Output values) = 0;
  /// Of objective_weight * objective + multipliers^T constraints.
  virtual void hessian(int stage, Values x, double objective_weight, Values multipliers,
                       Output values) = 0;
};

}  // namespace tricycle
