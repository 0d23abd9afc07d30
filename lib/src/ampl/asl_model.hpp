#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/stage_pattern.hpp"

struct ASL;

namespace tricycle::detail {

/// A whole .nl model, read and evaluated by ASL. Only the first objective counts, and it is always
/// to be minimized here. An evaluation that fails gives NaN. Nothing is collective.
class AslModel {
 public:
  enum class On { variables, constraints, objectives };

  /// Throws InputError.
  explicit AslModel(const std::string& path);
  ~AslModel();
  AslModel(const AslModel&) = delete;
  AslModel& operator=(const AslModel&) = delete;

  int variables = 0;
  int constraints = 0;
  /// The constraints before this one may be nonlinear.
  int nonlinear_constraints = 0;
  /// 1, or -1 if the model maximizes.
  double sense = 1;
  std::vector<double> lower, upper, constraint_lower, constraint_upper, start, start_duals;
  /// For each constraint, the variable that it complements, or -1.
  std::vector<int> complements;
  std::vector<int> objective_variables;
  /// The variables of constraint i are jacobian_columns[jacobian_starts[i]], ...
  std::vector<int> jacobian_starts, jacobian_columns;
  std::vector<Position> hessian_entries;
  /// The numbers on the first line of the file, which a .sol file repeats.
  std::vector<int> header_options;
  double header_tolerance = 0;

  [[nodiscard]] std::span<const int> columns_of(int constraint) const {
    return std::span(jacobian_columns)
        .first(jacobian_starts[constraint + 1])
        .subspan(jacobian_starts[constraint]);
  }
  /// Empty if the model has no such suffix.
  [[nodiscard]] std::vector<double> suffix(const char* name, On kind) const;

  /// The functions below are evaluated at this point, which must stay in place.
  void move_to(std::vector<double>& x);
  double objective();
  /// Of all the variables. Evaluate a function before its gradient: if ASL has to do that itself,
  /// it loses its error handler and exits on a bad derivative.
  void gradient(std::span<double> values);
  double constraint(int row);
  /// In the order of columns_of.
  void constraint_gradient(int row, std::span<double> values);
  /// Constraints with a zero multiplier are not evaluated. Returns false if it fails.
  bool hessian(double weight, std::vector<double>& multipliers, std::span<double> values);

 private:
  void read(const std::string& path);
  void copy_description();

  ASL* asl_;
  double* x_ = nullptr;
  bool x_is_bad_ = false;
  std::vector<double> weights_;
};

}  // namespace tricycle::detail
