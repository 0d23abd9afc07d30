#include "ampl/omissions.hpp"

#include <cmath>
#include <set>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// The number of special ordered sets. A file has no segment for them, only suffixes on the member
/// variables.
Index sos_constraints(const NlFile& model) {
  const auto sets_in = [&](const char* suffix, double flag_values) {
    std::set<double> numbers;
    for (const double value : model.suffix(suffix, NlFile::On::variables)) {
      if (std::abs(value) > 0) numbers.insert(std::floor(value / flag_values));
    }
    return std::ssize(numbers);
  };
  // A modeller or Pyomo numbers the sets in `sosno`. AMPL numbers those that it makes for piecewise
  // linear terms in `sos`, whose four lowest bits are flags.
  return sets_in("sosno", 1) + sets_in("sos", 16);
}

/// The names of the model's suffixes that only sIPOPT reads, each after a blank.
std::string sipopt_suffixes(const NlFile& model) {
  std::set<std::string> names;
  for (const auto& suffix : model.suffixes) {
    const std::string& name = suffix.first.first;
    if (name == "red_hessian" || name == "sens_init_constr" || name.starts_with("sens_state_") ||
        name.starts_with("sens_sol_state_"))
      names.insert(name);
  }
  std::string list;
  for (const std::string& name : names) list += " " + name;
  return list;
}

}  // namespace

void require_continuous(const std::string& path, const NlFile& model) {
  std::string found = model.integer_variables > 0 ? "integer or binary variables" : "";
  if (sos_constraints(model) > 0)
    found += concat(found.empty() ? "" : " and ", "SOS constraints (special ordered sets)");
  if (found.empty()) return;
  throw InputError(concat(path, ": the model has ", found,
                          ", and Tricycle solves only continuous problems; relax_integrality=yes "
                          "solves the relaxation"));
}

std::vector<std::string> omissions_of(const NlFile& model) {
  std::vector<std::string> sentences;
  if (model.integer_variables > 0)
    sentences.push_back(
        concat("Integer variables treated as continuous: ", model.integer_variables));
  if (const Index sets = sos_constraints(model); sets > 0)
    sentences.push_back(concat("SOS constraints relaxed, so the solution may break them: ", sets));
  if (model.objectives > 1) {
    sentences.push_back(
        concat("Only the first of the model's ", model.objectives, " objectives is optimized"));
  }
  if (const std::string names = sipopt_suffixes(model); !names.empty())
    sentences.push_back("No sensitivities are computed; these suffixes of sIPOPT are ignored:" +
                        names);
  return sentences;
}

}  // namespace tricycle::detail
