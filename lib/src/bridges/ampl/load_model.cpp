#include "ampl/load_model.hpp"

#include "ampl/model_stages.hpp"
#include "ampl/omissions.hpp"

namespace tricycle::detail {
namespace {

/// Runs of rows are dealt out in turn, since a file has its costly, nonlinear rows first.
WantedFunctions arbitrary_share(const Communicator& comm) {
  constexpr int kRun = 256;
  return [&comm](int function) {
    return (function == kObjective ? comm.size() - 1 : function / kRun % comm.size()) ==
           comm.rank();
  };
}

/// The constraints of this rank's stages, and the objective.
NlModel read_own_stages(const Communicator& comm, const std::string& path, const NlReading& how,
                        const NlSummary& summary, const Structure& structure) {
  const StageOwners owners = owners_of(structure, comm.size());
  NlModel model = NlModel::read(path, how, [&](int function) {
    return function == kObjective ||
           (function < summary.constraints &&
            owners.owner(std::max(structure.stages[summary.variables + function], 0)) ==
                comm.rank());
  });
  if (model.variables != summary.variables || model.constraints != summary.constraints)
    throw InputError(path + ": the file changed while it was being read");
  return model;
}

}  // namespace

LoadedModel load_model(const Communicator& comm, const std::string& path, const std::string& stub,
                       const NlReading& how) {
  LoadedModel loaded;
  const auto reading = [&](const auto& work) {
    const double start = comm.seconds();
    comm.together(work);
    loaded.read_seconds += comm.seconds() - start;
  };
  const bool in_parts = comm.size() > 1 && how.evaluator != NlReading::Evaluator::asl;
  NlModel model;
  ModelNames names;
  reading([&] {
    model = NlModel::read(path, how, in_parts ? arbitrary_share(comm) : WantedFunctions());
    model.split();
    names = ModelNames(stub, model);
  });
  loaded.summary = model;
  loaded.warning = names.warning();
  loaded.omissions = omissions_of(model);

  Structure structure;
  if (in_parts) {
    structure = stages_of(comm, model, names);
    model = {};
    reading([&] { model = read_own_stages(comm, path, how, loaded.summary, structure); });
  } else {
    comm.together([&] { structure = stages_of(Communicator(), model, names); });
  }
  loaded.stages = owners_of(structure, 1).stages();
  loaded.reason = structure.reason;
  loaded.nlp = AmplNlp::make(comm, model, names, structure);
  return loaded;
}

}  // namespace tricycle::detail
