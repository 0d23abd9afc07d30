#include "ampl/sol_file.hpp"

#include <array>
#include <cmath>

#include "core/text.hpp"
#include "io/output_file.hpp"

namespace tricycle::detail {

int solve_code(const NlpResult& result) {
  switch (result.status) {
    case Status::optimal:
      return 0;
    case Status::acceptable:
      return 1;
    case Status::infeasible:
      return 200;
    case Status::diverging:
      return 300;
    case Status::iteration_limit:
      return 400;
    case Status::time_limit:
      return result.cause == Cause::cpu_time ? 401 : 402;
    case Status::interrupted:
      return 403;
    case Status::failed:
      break;
  }
  return 500;
}

void write_sol_file(const std::string& path, const NlSummary& model, const Point& point,
                    const SolLayout& layout) {
  OutputFile file(path);
  const auto line = [&](const auto&... parts) { file.write(concat(parts..., "\n")); };
  // Readers of the format take neither a NaN nor a blank line within the message.
  const auto number = [](double value) {
    return exact_text(std::isfinite(value) ? value : 0) + '\n';
  };
  std::string message = layout.message;
  std::ranges::replace(message, '\n', ' ');
  line(layout.as_ipopt ? " \n" : "", message, "\n\nOptions");

  // A second option of 3 announces a tolerance after the sizes.
  const std::vector<int>& options = model.header_options;
  const bool has_tolerance = options.size() > 1 && options[1] == 3;
  line(options.size() + (has_tolerance ? 2 : 0));
  for (const int option : options) line(option);
  line(model.constraints, "\n", model.constraints, "\n", model.variables, "\n", model.variables);
  if (has_tolerance) file.write(number(model.header_tolerance));
  for (const double dual : point.lambda) file.write(number(dual));
  for (const double value : point.x) file.write(number(value));
  if (!layout.with_tail) return file.commit();
  line("objno 0 ", layout.code);

  std::array suffixes{std::pair{std::string("ipopt_zL_out"), &point.z_lower},
                      std::pair{std::string("ipopt_zU_out"), &point.z_upper}};
  if (layout.as_ipopt) std::ranges::reverse(suffixes);
  for (const auto& [name, values] : suffixes) {
    constexpr int kRealOnVariables = 4;
    const auto given = std::ranges::count_if(*values, [](double value) { return value != 0; });
    line("suffix ", kRealOnVariables, " ", given, " ", name.size() + 1, " 0 0\n", name);
    for (int v = 0; v < count(*values); ++v) {
      if ((*values)[v] != 0) file.write(std::to_string(v) + ' ' + number((*values)[v]));
    }
  }
  file.commit();
}

}  // namespace tricycle::detail
