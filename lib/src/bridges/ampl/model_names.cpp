#include "ampl/model_names.hpp"

#include <filesystem>

#include "core/text.hpp"
#include "io/line_reader.hpp"

namespace tricycle::detail {

ModelNames::ModelNames(const std::string& stub, const NlSummary& model)
    : variables_(model.variables) {
  std::error_code ignored;
  if (!std::filesystem::exists(stub + ".col", ignored) ||
      !std::filesystem::exists(stub + ".row", ignored))
    return;
  const Index columns = add_file(stub + ".col", model.variables);
  const Index rows = add_file(stub + ".row", model.constraints);
  if (columns == model.variables && rows >= model.constraints) return;
  // Such files are often left over from another model of the same name.
  warning_ = concat(stub, ".col and .row are not used: they name ", columns, " variables and ",
                    rows, " rows, but the model has ", model.variables, " and ", model.constraints);
  text_ = {};
  starts_ = {0};
}

void ModelNames::add(std::string_view name) {
  text_ += name;
  starts_.push_back(text_.size());
}

Index ModelNames::add_file(const std::string& path, int most) {
  Index found = 0;
  for_each_name(path, [&](std::string_view name) {
    if (found++ < most) add(name);
  });
  return found;
}

std::vector<std::string_view> ModelNames::given() const {
  std::vector<std::string_view> names(items());
  for (int item = 0; item < items(); ++item) names[item] = (*this)[item];
  return names;
}

ModelNames ModelNames::part(std::span<const int> variables, std::span<const int> rows) const {
  ModelNames own;
  own.variables_ = count(variables);
  for (const int v : variables) own.add(variable(v));
  for (const int row : rows) own.add(constraint(row));
  return own;
}

}  // namespace tricycle::detail
