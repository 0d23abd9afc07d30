#pragma once

#include <string>
#include <vector>

#include "ampl/nl_model.hpp"
#include "tricycle/stages.hpp"

namespace tricycle::detail {

/// The names in STUB.col and STUB.row, or else the indices from 0.
struct ModelNames {
  /// The variables, then the constraints; empty if there are no such files.
  std::vector<std::string> given;
  int variables = 0;
  /// Set if the files are there but could not be used.
  std::string warning;

  ModelNames(const std::string& stub, const NlModel& model);
  [[nodiscard]] std::string variable(int v) const {
    return given.empty() ? std::to_string(v) : given[v];
  }
  [[nodiscard]] std::string constraint(int row) const {
    return given.empty() ? std::to_string(row) : given[variables + row];
  }
};

/// The stages of the variables, then of the constraints: from the suffix `stage`, else from the
/// names or the graph. A complementarity row shares the stage of its variable. Not collective.
Structure stages_of(const NlModel& model, const ModelNames& names);

}  // namespace tricycle::detail
