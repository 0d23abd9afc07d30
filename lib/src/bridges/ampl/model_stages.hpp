#pragma once

#include "ampl/model_names.hpp"
#include "ampl/nl_model.hpp"
#include "core/communicator.hpp"
#include "tricycle/stages.hpp"

namespace tricycle::detail {

/// The stages of the variables, then of the constraints: from the suffix `stage`, else from the
/// names or the graph. A complementarity row shares the stage of its variable.
/// Collective. Each function must be in the model of some rank, and all ranks get the whole result.
Structure stages_of(const Communicator& comm, const NlModel& model, const ModelNames& names);

}  // namespace tricycle::detail
