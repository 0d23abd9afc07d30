#include "ampl/nl_model.hpp"

#include "ampl/asl_terms.hpp"
#include "ampl/nl_check.hpp"

namespace tricycle::detail {

std::vector<Position> NlFunctions::hessian_entries() const {
  std::vector<Position> entries = asl ? asl->hessian_entries() : std::vector<Position>();
  terms.list_hessians(entries);
  return entries;
}

NlModel NlModel::read(const std::string& path, Evaluator evaluator) {
  check_nl_file(path);
  const char* why_asl = "asl was asked for";
  if (evaluator == Evaluator::automatic) {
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

}  // namespace tricycle::detail
