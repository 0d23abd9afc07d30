// One rank's part of a nonlinear program:  min f(x)  subject to bounds on c(x) and on x.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/stage_pattern.hpp"
#include "problem/ghosts.hpp"
#include "problem/recycler.hpp"

namespace tricycle::detail {

using Vector = Recycled<double>;
using In = std::span<const double>;
using Out = std::span<double>;

/// As in IPOPT, a bound this large is no bound.
inline constexpr double kNoBound = 1e19;
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

std::shared_ptr<const Ghosts> no_ghosts();

/// The variables, or the constraints, that a rank knows: its own, and ghosts of other ranks'.
struct Items {
  Recycled<int> stages;
  Recycled<char> owned;
  Vector lower, upper;
  std::shared_ptr<const Ghosts> ghosts = no_ghosts();

  [[nodiscard]] int size() const { return count(stages); }
  int add(int stage, double least, double most, bool is_owned = true) {
    stages.push_back(stage);
    owned.push_back(is_owned ? 1 : 0);
    lower.push_back(least);
    upper.push_back(most);
    return size() - 1;
  }
  /// How far a value is outside the bounds of item i. NaN is infinitely far.
  [[nodiscard]] double violation(int i, double value) const {
    return std::isnan(value) ? HUGE_VAL : std::max({lower[i] - value, value - upper[i], 0.0});
  }
  /// The size of the bound of item i that is nearer to a value; 0 if it has none.
  [[nodiscard]] double datum(int i, double value) const {
    const double size = std::abs(value - lower[i] <= upper[i] - value ? lower[i] : upper[i]);
    return size < kNoBound ? size : 0;
  }
  /// Collective. Adds the ghosts' values to their originals, and gives each ghost the sum.
  void share_sums(Out values) const {
    ghosts->sum(values);
    ghosts->fill(values);
  }
  void share_maxima(Out values) const {
    ghosts->max(values);
    ghosts->fill(values);
  }
};

/// Calls visit(row, for_each_entry) for each run of entries in one row. `visit` must call that
/// once, with a function of an entry's index and column. It can then keep the row's sum in a
/// register, where in memory each addition would wait for the last one to be stored.
template <class Visit>
void for_each_run(std::span<const Position> entries, Visit visit) {
  for (int e = 0; e < count(entries);) {
    const int row = entries[e].row;
    visit(row, [&](auto use) {
      do {
        use(e, entries[e].column);
      } while (++e < count(entries) && entries[e].row == row);
    });
  }
}

/// A point with its multipliers:  grad f + J^T lambda - z_lower + z_upper = 0  at a solution.
struct Point {
  Vector x, lambda, z_lower, z_upper;

  /// Adds zeros for the variables and constraints that a wrapper appends, or cuts them off.
  void resize(int variables, int constraints) {
    for (Vector* vector : {&x, &z_lower, &z_upper}) vector->resize(variables, 0);
    lambda.resize(constraints, 0);
  }
};

/// Scaling, slacks, restoration and the MPCC reformulations are all wrappers. A wrapper only
/// appends variables, constraints and entries, so the indices of the problem inside keep their
/// meaning.
///
/// The objective, the gradient and a constraint with ghosts are sums over the ranks. The functions
/// never communicate, and give NaN where they cannot be evaluated.
class Nlp {
 public:
  struct Shape {
    Items variables;
    Items constraints;
    /// Orders the constraints of the whole problem: of a dependent set, the last is dropped.
    Vector seniority;
    Recycled<Position> jacobian;
    Recycled<Position> hessian;  ///< Each off-diagonal entry in only one triangle.
    /// Variables whose bounds must not be relaxed.
    std::vector<int> exact_bounds;
    /// The variables' bounds before they were relaxed; empty if they have not been.
    Vector unrelaxed_lower, unrelaxed_upper;
    /// The largest finite bound or right-hand side on any rank, once the problem has been scaled.
    double largest_datum = 1;
    /// Set if the stages could not be found.
    RecycledText why_one_stage;
    /// The factors for Scaling::user; an empty list is all ones.
    struct Factors {
      double objective = 1;
      Vector variables, constraints;
      /// Whether the strategy chose them. They then apply to relaxations and pairs too.
      bool are_units = false;
    } user_scaling;
    /// Turns the objective into the model's own sense, for the log.
    double sense = 1;
    /// The hashes of the first so many variables, constraints, and entries of the Jacobian and the
    /// Hessian. Wrappers only append, so these stay true in them.
    struct Prefix {
      int size = 0;
      std::uint64_t hash = 0;
    };
    std::array<Prefix, 4> hashed{};

    /// Of the stages, the owners and the entries. It reads only what lies beyond `hashed`.
    [[nodiscard]] std::uint64_t hash_of_pattern() const;
    /// For a problem that is solved many times, once its pattern is complete.
    void hash_in_advance();

    int add_constraint(int stage, double least, double most, bool is_owned = true) {
      seniority.push_back(0x1p52 + count(seniority));
      return constraints.add(stage, least, most, is_owned);
    }
  };

  virtual ~Nlp() = default;
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] int variables() const { return shape_.variables.size(); }
  [[nodiscard]] int constraints() const { return shape_.constraints.size(); }

  virtual double objective(In x) = 0;
  virtual void gradient(In x, Out values) = 0;
  virtual void constraints(In x, Out values) = 0;
  virtual void jacobian(In x, Out values) = 0;
  virtual void hessian(In x, double weight, In lambda, Out values) = 0;

  [[nodiscard]] virtual std::string variable_name(int variable) const = 0;
  [[nodiscard]] virtual std::string constraint_name(int constraint) const = 0;

  // A problem may have parameters that follow the barrier parameter. These two are collective, and
  // return whether the functions have changed.

  /// Called when a barrier problem is solved. If the problem changes, mu stays as it is.
  virtual bool tighten(double /*mu*/, In /*x*/) { return false; }
  /// Called with each new mu.
  virtual bool follow(double /*mu*/) { return false; }

  /// What to leave out of the next step, as in thesis 6.4.
  struct Omissions {
    std::vector<int> constraints;
    std::vector<int> lower_bounds, upper_bounds;  ///< By variable.

    bool operator==(const Omissions&) const = default;
  };
  /// Returns false, on all ranks, if the problem never leaves anything out.
  virtual bool omit(In /*x*/, Omissions& /*omissions*/) const { return false; }

 protected:
  Shape shape_;
};

/// Passes everything to the problem inside. Wrappers override what they add to.
class NlpWrapper : public Nlp {
 public:
  /// Takes a pointer, so that wrapping a wrapper is not mistaken for copying it.
  explicit NlpWrapper(Nlp* inner) : inner_(*inner) { shape_ = inner->shape(); }

  double objective(In x) override { return inner_.objective(x.first(inner_.variables())); }
  void gradient(In x, Out values) override {
    inner_.gradient(x.first(inner_.variables()), values.first(inner_.variables()));
    std::ranges::fill(values.subspan(inner_.variables()), 0);
  }
  using Nlp::constraints;
  void constraints(In x, Out values) override {
    inner_.constraints(x.first(inner_.variables()), values.first(inner_.constraints()));
    for (const auto [row, variable, slope] : elastics_) values[row] += slope * x[variable];
  }
  void jacobian(In x, Out values) override {
    inner_.jacobian(x.first(inner_.variables()), values.first(inner_.shape().jacobian.size()));
    std::ranges::transform(elastics_, own_jacobian(values).begin(), &Elastic::slope);
  }
  void hessian(In x, double weight, In lambda, Out values) override {
    inner_.hessian(x.first(inner_.variables()), weight, lambda.first(inner_.constraints()),
                   values.first(inner_.shape().hessian.size()));
  }
  [[nodiscard]] std::string variable_name(int variable) const override {
    return variable < inner_.variables() ? inner_.variable_name(variable) : "a slack variable";
  }
  [[nodiscard]] std::string constraint_name(int constraint) const override {
    return inner_.constraint_name(constraint);
  }

 protected:
  /// A variable that this wrapper adds, times `slope`, to one row of the problem inside.
  struct Elastic {
    int row, variable;
    double slope;
  };
  /// Appends one to the stage of its row, so that the chain keeps its cuts, and returns its index.
  /// Call it before appending any other entry to the Jacobian.
  int add_elastic(int row, double slope, double least) {
    const int variable = shape_.variables.add(shape_.constraints.stages[row], least, HUGE_VAL);
    shape_.jacobian.push_back({row, variable});
    elastics_.push_back({row, variable, slope});
    return variable;
  }

  /// The entries that this wrapper has appended.
  [[nodiscard]] Out own_jacobian(Out values) const {
    return values.subspan(inner_.shape().jacobian.size());
  }
  [[nodiscard]] Out own_hessian(Out values) const {
    return values.subspan(inner_.shape().hessian.size());
  }

  Nlp& inner_;
  Recycled<Elastic> elastics_;
};

}  // namespace tricycle::detail
