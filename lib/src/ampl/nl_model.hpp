#pragma once

#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "ampl/asl_functions.hpp"
#include "terms/terms.hpp"

namespace tricycle::detail {

/// The functions of a model. The objective is the row after the constraints. Only the first
/// objective counts, and here it is always to be minimized.
struct NlFunctions {
  /// The variables of row i are columns[starts[i]], ...
  std::vector<int> starts, columns;
  /// Either each function is its constant, its coefficients (one for each column) and its terms,
  std::vector<double> constants, coefficients;
  Terms terms;
  /// or ASL evaluates it.
  std::unique_ptr<AslFunctions> asl;

  [[nodiscard]] std::span<const int> columns_of(int row) const {
    return std::span(columns).first(starts[row + 1]).subspan(starts[row]);
  }
  /// In one triangle, perhaps with repeats.
  [[nodiscard]] std::vector<Position> hessian_entries() const;
};

/// A whole .nl model, as ASL has read it.
struct NlModel {
  enum class On { variables, constraints, objectives };
  enum class Evaluator { automatic, asl };

  /// Throws InputError. Not collective.
  static NlModel read(const std::string& path, Evaluator evaluator);

  int variables = 0;
  int constraints = 0;
  /// The constraints before this one may be nonlinear.
  int nonlinear_constraints = 0;
  /// 1, or -1 if the model maximizes.
  double sense = 1;
  std::vector<double> lower, upper, constraint_lower, constraint_upper, start, start_duals;
  /// For each constraint, the variable that it complements, or -1.
  std::vector<int> complements;
  std::map<std::pair<std::string, On>, std::vector<double>> suffixes;
  /// The numbers on the first line of the file, which a .sol file repeats.
  std::vector<int> header_options;
  double header_tolerance = 0;
  NlFunctions functions;
  /// Set if ASL evaluates the functions.
  std::string why_asl;

  /// Empty if the model has no such suffix.
  [[nodiscard]] std::vector<double> suffix(const char* name, On kind) const {
    const auto found = suffixes.find({name, kind});
    return found == suffixes.end() ? std::vector<double>() : found->second;
  }
};

}  // namespace tricycle::detail
