// Options set by name from text, with one table for parsing, checking and help.
#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "core/communicator.hpp"
#include "core/text.hpp"
#include "tricycle/error.hpp"
#include "tricycle/options.hpp"

namespace tricycle::detail {

/// Binds names to the fields of one options object.
class OptionTable {
 public:
  /// `assign` returns whether the text was valid.
  void add(OptionDescription description, std::function<bool(std::string_view)> assign) {
    entries_.push_back({std::move(description), std::move(assign)});
  }
  /// `rule` says in words what `allowed` accepts.
  void add(std::string name, double& field, std::string rule, bool (*allowed)(double),
           std::string help);
  void add(std::string name, int& field, int least, int most, std::string help);
  void add(std::string name, std::string& field, std::string help);
  void add(std::string name, bool& field, std::string help) {
    add<bool>(std::move(name), field, {{"no", false}, {"yes", true}}, std::move(help));
  }
  template <class Choice>
  void add(std::string name, Choice& field, std::vector<std::pair<std::string, Choice>> choices,
           std::string help) {
    note(field);
    std::string rule;
    std::string current = concat(static_cast<int>(field));
    for (const auto& [word, choice] : choices) {
      rule += (rule.empty() ? "" : "|") + word;
      if (choice == field) current = word;
    }
    entries_.push_back({{std::move(name), rule, current, std::move(help)},
                        [&field, choices](std::string_view text) {
                          for (const auto& [word, choice] : choices) {
                            if (word != canonical(text)) continue;
                            field = choice;
                            return true;
                          }
                          return false;
                        }});
  }

  /// Throws InputError for an unknown name or a value that breaks its rule.
  void set(std::string_view name, std::string_view value) const;
  /// Collective. Throws InputError if a field breaks its rule or differs between the ranks.
  void require_valid_and_same(const Communicator& comm) const;
  [[nodiscard]] std::vector<OptionDescription> describe() const;
  /// A hash of the numbers and choices in `other`, which is of the same type as `bound`, the object
  /// whose fields the table holds. It costs far less than making a table.
  [[nodiscard]] std::uint64_t hash(const void* bound, const void* other) const;

 private:
  template <class Field>
  void note(const Field& field) {
    fields_.push_back(std::as_bytes(std::span(&field, 1)));
  }

  struct Entry {
    OptionDescription description;
    std::function<bool(std::string_view)> assign;
  };

  /// Lower case, with the usual spellings of yes and no made one.
  static std::string canonical(std::string_view word);

  std::vector<Entry> entries_;
  std::vector<std::span<const std::byte>> fields_;
};

/// Of all that can be set by name.
std::uint64_t hash_of(const SolverOptions& options);

inline bool is_positive(double value) {
  return value > 0 && std::isfinite(value);
}
inline bool is_up_to_half(double value) {
  return value > 0 && value <= 0.5;
}
inline bool is_not_negative(double value) {
  return value >= 0 && std::isfinite(value);
}

}  // namespace tricycle::detail
