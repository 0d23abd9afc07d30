// The contents of a .nl file, as described in D. M. Gay's "Writing .nl Files". Reading needs no
// ASL.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "nl/nl_selection.hpp"
#include "terms/graph.hpp"

namespace tricycle::detail {

/// What a report or a .sol file says of a model.
struct NlSummary {
  int variables = 0;
  int constraints = 0;
  /// How many variables are integer or binary.
  Index integer_variables = 0;
  /// 1, or -1 if the model maximizes.
  double sense = 1;
  /// The numbers on the first line of the file, which a .sol file repeats.
  std::vector<int> header_options;
  double header_tolerance = 0;
};

struct NlFile : NlSummary {
  enum class On { variables, constraints, objectives };
  /// An imported function, and the fewest and most arguments that the model calls it with.
  struct Import {
    std::string name;
    int fewest_arguments = std::numeric_limits<int>::max(), most_arguments = -1;
    bool gets_text = false;
  };

  /// Reads the text or the binary form. A function that is not wanted is zero, and its text is
  /// checked only as far as it takes to find its end. Throws InputError, naming file and place.
  static NlFile parse(const std::string& path, const WantedFunctions& wanted = {});

  /// The constraints before this one may be nonlinear.
  int nonlinear_constraints = 0;
  /// How many the file has, although only the first is kept.
  int objectives = 0;
  std::vector<double> lower, upper, constraint_lower, constraint_upper, start, start_duals;
  /// For each constraint, the variable that it complements, or -1.
  std::vector<int> complements;
  std::map<std::pair<std::string, On>, std::vector<double>> suffixes;
  /// The constraints, and then the objective. Only the first objective counts, and here it is
  /// always to be minimized. The linear parts have their columns in the file's order.
  Functions functions;
  std::vector<Import> imports;
  /// The strings that imported functions are called with.
  std::vector<std::string> texts;
  /// See NlInput::is_plain.
  bool is_plain = true;
  /// The name of an operator in the file that ASL has had only since 2026; empty if it has none.
  std::string_view recent_operator;

  /// Empty if the model has no such suffix.
  [[nodiscard]] std::vector<double> suffix(const char* name, On kind) const {
    const auto found = suffixes.find({name, kind});
    return found == suffixes.end() ? std::vector<double>() : found->second;
  }
};

}  // namespace tricycle::detail
