#include "ampl/nl_model.hpp"

#include "ampl/asl_terms.hpp"
#include "ampl/nl_check.hpp"
#include "ampl/plain_nl_file.hpp"

namespace tricycle::detail {

std::vector<Position> NlFunctions::hessian_entries() const {
  std::vector<Position> entries = asl ? asl->hessian_entries() : std::vector<Position>();
  terms.list_hessians(entries);
  return entries;
}

static NlModel read_plain(const std::string& path, NlModel::Evaluator evaluator) {
  check_nl_file(path);
  const char* why_asl = "asl was asked for";
  if (evaluator == NlModel::Evaluator::automatic) {
    try {
      return read_as_terms(path);
    } catch (const Unsuitable& unsuitable) {
      why_asl = unsuitable.reason;
    }
  }
  auto asl = std::make_unique<AslFunctions>(path);
  NlModel model = asl->file().describe();
  model.functions.asl = std::move(asl);
  model.why_asl = why_asl;
  return model;
}

NlModel NlModel::read(const std::string& path, Evaluator evaluator) {
  const PlainNlFile file(path);
  try {
    return read_plain(file.path(), evaluator);
  } catch (const InputError& error) {
    throw InputError(file.about_original(error.what()));
  }
}

}  // namespace tricycle::detail
