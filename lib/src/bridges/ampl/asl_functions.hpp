#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/stage_pattern.hpp"

struct ASL;

namespace tricycle::detail {

/// The functions of a whole .nl model, evaluated by ASL. An evaluation that fails gives NaN.
class AslFunctions {
 public:
  /// The file must be one that NlFile::parse accepts. Throws InputError.
  explicit AslFunctions(const std::string& path);

  [[nodiscard]] const std::vector<Position>& hessian_entries() const { return hessian_entries_; }

  /// The functions below are evaluated at this point, which must stay in place.
  void move_to(std::vector<double>& x);
  double objective();
  /// Of all the variables. Evaluate a function before its gradient: if ASL has to do that itself,
  /// it loses its error handler and exits on a bad derivative.
  void gradient(std::span<double> values);
  double constraint(int row);
  /// In the order of the row's linear part in the file.
  void constraint_gradient(int row, std::span<double> values);
  /// Constraints with a zero multiplier are not evaluated. Returns false if it fails.
  bool hessian(double weight, std::vector<double>& multipliers, std::span<double> values);

 private:
  std::unique_ptr<ASL, void (*)(ASL*)> asl_;
  double sense_ = 1;
  std::vector<Position> hessian_entries_;
  double* x_ = nullptr;
  bool x_is_bad_ = false;
  std::vector<double> weights_;
};

}  // namespace tricycle::detail
