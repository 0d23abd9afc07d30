// A problem of tricycle/optimize.h, as the optimizer wants it.
//
// The caller numbers its items with the variables first and then the constraints, in any order.
// Here both are sorted by stage. A constraint g that is a side of a complementary pair becomes
// g - s = 0, with a further variable s that takes over its bounds and its place in the pair.
#pragma once

#include <vector>

#include "problem/complements.hpp"
#include "problem/nlp.hpp"
#include "tricycle/optimize.h"

namespace tricycle::detail {

class CallbackNlp final : public Nlp {
 public:
  /// This and the three functions below throw InputError.
  explicit CallbackNlp(const tricycle_nlp_problem& problem);
  void set_scaling(double objective, const double* of_x, const double* of_g);
  void set_bounds(const tricycle_nlp_bounds& bounds);
  /// From the caller's numbering into ours, and back.
  void read(const tricycle_nlp_point& given, Point& point);
  void write(const Point& point, const tricycle_nlp_point& wanted);

  [[nodiscard]] const Complements& complements() const { return complements_; }
  [[nodiscard]] int given_variables() const { return problem_.variables; }
  /// How the stages were found, or why there are none.
  [[nodiscard]] const std::string& reason() const { return reason_; }
  /// The caller's index of the constraint with this name, or -1 for one that a method has added.
  [[nodiscard]] static int index_in(const std::string& name);

  /// Whether a function has asked to stop. They are then left alone, and their values are NaN.
  bool stopped = false;

  double objective(In x) override;
  void gradient(In x, Out values) override;
  using Nlp::constraints;
  void constraints(In x, Out values) override;
  void jacobian(In x, Out values) override;
  void hessian(In x, double weight, In lambda, Out values) override;
  [[nodiscard]] std::string variable_name(int variable) const override;
  [[nodiscard]] std::string constraint_name(int constraint) const override;

 private:
  struct Slack {
    int variable, row;
  };

  void lay_out();
  /// Calls a function at our `x`, and leaves `values` as the caller orders them.
  void call(tricycle_nlp_function function, In x, Out values, double weight = 0);

  tricycle_nlp_problem problem_;  ///< Its arrays are valid only in the constructor.
  /// Our index of each of the caller's variables, and of each of its constraints.
  std::vector<int> variable_of_, row_of_;
  std::vector<Slack> slacks_;
  Complements complements_;
  std::string reason_;
  /// In the caller's order.
  Vector x_, lambda_, gradient_, g_;
};

}  // namespace tricycle::detail
