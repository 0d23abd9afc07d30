#include "dense_blocks/settings.hpp"

#include <algorithm>
#include <cstdlib>
#include <initializer_list>
#include <stdexcept>
#include <string_view>

namespace dense_blocks {
namespace {

constexpr int kFewestStages = 6;

struct Option {
  std::string name, value;

  [[noreturn]] void refuse(const std::string& rule) const {
    throw std::invalid_argument(name + " " + value + ": " + rule);
  }

  [[nodiscard]] double number(int least, int most) const {
    char* end = nullptr;
    const double parsed = std::strtod(value.c_str(), &end);
    if (value.empty() || *end != '\0' || !(least <= parsed && parsed <= most)) {
      refuse("it must be from " + std::to_string(least) + " to " + std::to_string(most));
    }
    return parsed;
  }

  /// The position of the value among the choices.
  [[nodiscard]] int choice(std::initializer_list<std::string_view> choices) const {
    return static_cast<int>(std::ranges::find(choices, one_of(choices)) - choices.begin());
  }

  [[nodiscard]] const std::string& one_of(std::initializer_list<std::string_view> choices) const {
    if (std::ranges::find(choices, value) == choices.end()) refuse("--help lists the choices");
    return value;
  }
};

}  // namespace

Settings parse_settings(std::span<char* const> words) {
  Settings settings;
  Shape& shape = settings.shape;
  double megabytes = 24;
  for (std::size_t i = 0; i < words.size(); i += 2) {
    const Option option{words[i], i + 1 < words.size() ? words[i + 1] : ""};
    if (option.name == "--order") {
      shape.order = static_cast<int>(option.number(1, 20000));
    } else if (option.name == "--kind") {
      shape.kind = static_cast<Kind>(option.choice({"definite", "indefinite", "nonsymmetric"}));
    } else if (option.name == "--megabytes") {
      megabytes = option.number(0, 4000);
    } else if (option.name == "--only") {
      settings.only = option.one_of({"Tricycle", "OpenBLAS", "BLASFEO"});
    } else if (option.name == "--measure") {
      settings.measure = option.one_of({"set_up", "factor", "solve", "many_solves", "memory"});
    } else if (option.name == "--rounds") {
      settings.rounds = static_cast<int>(option.number(1, 1000000));
    } else if (option.name == "--seconds") {
      settings.seconds = option.number(0, 1000000);
    } else if (option.name == "--method") {
      settings.options.set("method", option.value);
    } else if (option.name == "--blasfeo") {
      settings.blasfeo = option.value;
    } else {
      option.refuse("there is no such option");
    }
  }
  if (settings.only == "BLASFEO" && settings.blasfeo.empty()) {
    throw std::invalid_argument("--only BLASFEO needs --blasfeo FILE");
  }
  const auto stage_bytes = (shape.symmetric() ? 2 : 3) * sizeof(double) * shape.block_entries();
  const auto stages = static_cast<int>(1e6 * megabytes / static_cast<double>(stage_bytes));
  shape.stages = std::max(kFewestStages, stages);
  return settings;
}

}  // namespace dense_blocks
