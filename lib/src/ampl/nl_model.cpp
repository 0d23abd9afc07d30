#include "ampl/nl_model.hpp"

#include "ampl/imported_functions.hpp"
#include "ampl/plain_nl_file.hpp"
#include "core/text.hpp"
#include "terms/split.hpp"

namespace tricycle::detail {

NlModel NlModel::read(const std::string& path, Evaluator evaluator, bool relax_integrality) {
  // We parse the file even for ASL, which exits on a bad header and crashes on other damage.
  NlModel model{NlFile::parse(path)};
  if (model.integer_variables > 0 && !relax_integrality) {
    throw InputError(concat(path,
                            ": the model has integer or binary variables, and Tricycle solves only "
                            "continuous problems; relax_integrality=yes solves the relaxation"));
  }
  if (evaluator == Evaluator::automatic) {
    load_imported_functions(path, model);
    model.terms = split_into_terms(model.functions);
    return model;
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

Sparsity NlModel::sparsity() const {
  if (!asl) return terms.sparsity();
  return {{functions.linear.starts, functions.linear.columns}, asl->hessian_entries()};
}

}  // namespace tricycle::detail
