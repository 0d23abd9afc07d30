#include "ampl/nl_model.hpp"

#include "ampl/imported_functions.hpp"
#include "ampl/omissions.hpp"
#include "ampl/plain_nl_file.hpp"
#include "core/text.hpp"
#include "terms/split.hpp"

namespace tricycle::detail {

NlModel NlModel::read(const std::string& path, const NlReading& how,
                      const WantedFunctions& wanted) {
  // We parse the file even for ASL, which exits on a bad header and crashes on other damage.
  NlModel model{NlFile::parse(path, wanted)};
  if (!how.relax_integrality) require_continuous(path, model);
  for (auto* lower : {&model.lower, &model.constraint_lower}) {
    std::ranges::replace_if(
        *lower, [&](double b) { return b <= how.lower_infinity; }, -HUGE_VAL);
  }
  for (auto* upper : {&model.upper, &model.constraint_upper}) {
    std::ranges::replace_if(
        *upper, [&](double b) { return b >= how.upper_infinity; }, HUGE_VAL);
  }
  if (how.evaluator == NlReading::Evaluator::automatic) {
    load_imported_functions(path, model);
    return model;
  }
  if (!model.recent_operator.empty()) {
    throw InputError(concat(path, ": evaluator=asl does not take the operator ",
                            model.recent_operator, "; use evaluator=auto"));
  }
  model.functions.graph = ExpressionGraph();
  const PlainNlFile file(path, model.is_plain);
  try {
    model.asl = std::make_unique<AslFunctions>(file.path());
  } catch (const InputError& error) {
    throw InputError(file.about_original(error.what()));
  }
  return model;
}

void NlModel::split() {
  if (asl) return;
  terms = split_into_terms(functions);
  functions = {};
}

Sparsity NlModel::sparsity() const {
  if (!asl) return terms.sparsity();
  return {{functions.linear.starts, functions.linear.columns}, asl->hessian_entries()};
}

}  // namespace tricycle::detail
