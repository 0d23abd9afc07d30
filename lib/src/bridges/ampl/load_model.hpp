// From a .nl file to this rank's stages of the model.
//
// Which rank gets a constraint is known only once the stages are, and the file is in no order of
// stages. Several ranks therefore go through it twice. First each builds an arbitrary share of the
// functions, only to give their pattern to the search for stages. Then each builds those of its own
// stages. ASL reads a file only as a whole, on every rank.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ampl/ampl_nlp.hpp"

namespace tricycle::detail {

struct LoadedModel {
  NlSummary summary;
  std::unique_ptr<AmplNlp> nlp;
  int stages = 0;
  /// Where the stages come from, or why there is only one.
  std::string reason;
  /// Set if there are files of names that could not be used.
  std::string warning;
  /// A sentence on each part of the model that the solve leaves out.
  std::vector<std::string> omissions;
  /// The time that this rank spent on the files.
  double read_seconds = 0;
};

/// Collective. The names are looked for in STUB.col and STUB.row. Throws InputError on all ranks.
LoadedModel load_model(const Communicator& comm, const std::string& path, const std::string& stub,
                       const NlReading& how);

}  // namespace tricycle::detail
