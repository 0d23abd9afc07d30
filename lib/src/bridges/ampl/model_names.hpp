#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "nl/nl_file.hpp"

namespace tricycle::detail {

/// The names of a model's variables and then its constraints, which together are its items. They
/// are those in STUB.col and STUB.row, or else the numbers of each kind from 0.
class ModelNames {
 public:
  ModelNames() = default;
  ModelNames(const std::string& stub, const NlSummary& model);

  /// Set if the files are there but could not be used.
  [[nodiscard]] const std::string& warning() const { return warning_; }
  /// Empty if no names were given.
  [[nodiscard]] std::vector<std::string_view> given() const;
  [[nodiscard]] std::string variable(int v) const { return name(v, v); }
  [[nodiscard]] std::string constraint(int row) const { return name(variables_ + row, row); }
  /// The names of a model that has only these variables and constraints. An item that has no name
  /// keeps its number in the whole.
  [[nodiscard]] ModelNames part(std::span<const int> variables, std::span<const int> rows) const;

 private:
  [[nodiscard]] int items() const { return count(starts_) - 1; }
  [[nodiscard]] std::string_view operator[](int item) const {
    return std::string_view(text_).substr(starts_[item], starts_[item + 1] - starts_[item]);
  }
  [[nodiscard]] std::string name(int item, int number) const {
    return items() == 0 ? std::to_string(number) : std::string((*this)[item]);
  }
  void add(std::string_view name);
  /// Adds at most `most` names, and returns how many the file has.
  Index add_file(const std::string& path, int most);

  int variables_ = 0;
  /// The names one after another, which takes a third of the memory of separate strings.
  std::string text_;
  std::vector<std::size_t> starts_{0};
  std::string warning_;
};

}  // namespace tricycle::detail
