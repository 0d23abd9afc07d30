// What the plug-in does once for a problem: its options, its functions and its memory.

#include <locale>
#include <sstream>
#include <utility>

#include "casadi/listing.hpp"
#include "casadi/plugin.hpp"

namespace tricycle::detail {

using casadi::CasadiException;
using casadi::Dict;
using casadi::Function;

namespace {

/// Appends the names and values of a dictionary. CasADi makes "resto.tol" a dictionary within it.
void flatten(const Dict& options, const std::string& prefix, std::vector<std::string>& settings) {
  for (const auto& [name, value] : options) {
    if (value.is_dict()) {
      flatten(value.as_dict(), prefix + name + ".", settings);
      continue;
    }
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(17);
    if (value.is_string()) {
      text << value.as_string();
    } else if (value.is_bool() || value.is_int() || value.is_double()) {
      text << (value.is_double() ? value.as_double() : static_cast<double>(value.to_int()));
    } else {
      casadi_error("Tricycle: option " + prefix + name + " must be a number or a text");
    }
    settings.insert(settings.end(), {prefix + name, text.str()});
  }
}

/// Keeps the rows and the columns that the pattern points to.
struct HeldPattern {
  explicit HeldPattern(const casadi::Sparsity& sparsity) {
    for (const casadi_int row : sparsity.get_row()) rows.push_back(static_cast<int>(row));
    for (const casadi_int column : sparsity.get_col()) columns.push_back(static_cast<int>(column));
  }
  tricycle_nlp_pattern get() const {
    return {static_cast<int>(rows.size()), rows.data(), columns.data()};
  }

  std::vector<int> rows, columns;
};

/// The options by which a user gives derivatives, as for IPOPT, and CasADi's names for those.
constexpr std::pair<const char*, const char*> kGivenFunctions[] = {
    {"grad_f", "nlp_grad_f"}, {"jac_g", "nlp_jac_g"}, {"hess_lag", "nlp_hess_l"}};

}  // namespace

const casadi::Options CasadiPlugin::kOptions = {
    {&Nlpsol::options_},
    {{"tricycle", {casadi::OT_DICT, "Options of the optimizer, by IPOPT's names or Tricycle's"}},
     {"ipopt", {casadi::OT_DICT, "The same, for programs written for IPOPT. 'tricycle' wins"}},
     {"evaluator",
      {casadi::OT_STRING,
       "'auto' gives Tricycle's evaluator whatever expands to SX; 'casadi' never does"}},
     {"complementary_x",
      {casadi::OT_INTVECTORVECTOR, "Pairs [i, j]: x[i] or x[j] must be at its bound"}},
     {"complementary_g",
      {casadi::OT_INTVECTORVECTOR, "Pairs [i, j]: g[i] or g[j] must be at its bound"}},
     {"complementary_xg",
      {casadi::OT_INTVECTORVECTOR, "Pairs [i, j]: x[i] or g[j] must be at its bound"}},
     {"grad_f", {casadi::OT_FUNCTION, "(x, p) -> (f, its gradient), in place of the exact one"}},
     {"jac_g", {casadi::OT_FUNCTION, "(x, p) -> (g, its Jacobian), in place of the exact one"}},
     {"hess_lag",
      {casadi::OT_FUNCTION,
       "(x, p, lam_f, lam_g) -> the upper triangle of the Hessian, in place of the exact one"}}}};

void CasadiPlugin::init(const Dict& options) {
  choose_evaluator(options);
  Nlpsol::init(options);
  for (const char* group : {"ipopt", "tricycle"})
    flatten(casadi::get_from_dict(options, group, Dict()), "", settings_);
  take_pairs(options);
  if (!why_casadi_.empty()) create_derivatives(options);
  // For lam_p the base class would compute the whole gradient of the Lagrangian. Parameters mostly
  // enter few terms, so the part for them alone costs much less.
  gives_lam_p_ = std::exchange(calc_lam_p_, false);
  if (gives_lam_p_) {
    create_function("nlp_grad_p", {"x", "p", "lam:f", "lam:g"}, {"grad:gamma:p"},
                    {{"gamma", {"f", "g"}}});
  }
}

void CasadiPlugin::choose_evaluator(const Dict& options) {
  const std::string wanted = casadi::get_from_dict(options, "evaluator", std::string("auto"));
  casadi_assert(wanted == "auto" || wanted == "casadi",
                "Tricycle: option evaluator is '" + wanted + "' but must be auto|casadi");
  if (wanted == "casadi") why_casadi_ = "the option evaluator asks for it";
  const Dict cache = casadi::get_from_dict(options, "cache", Dict());
  for (const auto& [option, name] : kGivenFunctions) {
    if (options.count(option) > 0 || cache.count(name) > 0)
      why_casadi_ = std::string(option) + " was given";
  }
  if (!why_casadi_.empty()) return;
  Function expanded = oracle_;
  try {
    if (!oracle_.is_a("SXFunction")) expanded = oracle_.expand();
  } catch (const CasadiException&) {
    why_casadi_ = "it does not expand to SX";
    return;
  }
  why_casadi_ = obstacle_in(expanded);
  if (why_casadi_.empty()) oracle_ = expanded;
}

void CasadiPlugin::create_derivatives(const Dict& options) {
  for (const auto& [option, name] : kGivenFunctions) {
    if (options.count(option) > 0) set_function(options.at(option).to_function(), name);
  }
  create_function("nlp_f", {"x", "p"}, {"f"});
  create_function("nlp_g", {"x", "p"}, {"g"});
  if (!has_function("nlp_grad_f")) create_function("nlp_grad_f", {"x", "p"}, {"f", "grad:f:x"});
  if (!has_function("nlp_jac_g")) create_function("nlp_jac_g", {"x", "p"}, {"g", "jac:g:x"});
  try {
    if (!has_function("nlp_hess_l")) {
      create_function("nlp_hess_l", {"x", "p", "lam:f", "lam:g"}, {"triu:hess:gamma:x:x"},
                      {{"gamma", {"f", "g"}}});
    }
  } catch (const CasadiException& error) {
    casadi_error(
        "Tricycle needs second derivatives, and CasADi cannot make them for this problem. Give the "
        "option hess_lag, or use the solver \"ipopt\" with hessian_approximation=limited-memory "
        "and tricycle_solver.ipopt_options(\"ipopt.\"). CasADi says:\n" +
        std::string(error.what()));
  }

  const auto last_output = [&](const char* name, casadi_int inputs, casadi_int outputs) {
    const Function& function = get_function(name);
    const std::vector<casadi_int> sizes{nx_, np_, 1, ng_};
    bool fits = function.n_in() == inputs && function.n_out() == outputs;
    for (casadi_int i = 0; i < inputs && fits; ++i)
      fits = function.nnz_in(i) == sizes[i] || function.nnz_in(i) == 0;
    casadi_assert(fits, "Tricycle: " + std::string(name) + " has the wrong inputs or outputs");
    return function.sparsity_out(outputs - 1);
  };
  const casadi::Sparsity gradient = last_output("nlp_grad_f", 2, 2);
  casadi_assert(gradient.is_dense() && gradient.numel() == nx_,
                "Tricycle: grad_f must give a dense vector with an entry for each variable");
  casadi_assert(last_output("nlp_jac_g", 2, 2).size() == std::make_pair(ng_, nx_),
                "Tricycle: jac_g must give a row for each constraint, a column for each variable");
  const casadi::Sparsity hessian = last_output("nlp_hess_l", 4, 1);
  casadi_assert(hessian.size() == std::make_pair(nx_, nx_) && hessian.is_triu(),
                "Tricycle: hess_lag must give the upper triangle of the Hessian");
}

void CasadiPlugin::take_pairs(const Dict& options) {
  for (const std::string kinds : {"x", "g", "xg"}) {
    const std::string name = "complementary_" + kinds;
    if (options.count(name) == 0) continue;
    for (const std::vector<casadi_int>& pair : options.at(name).to_int_vector_vector()) {
      casadi_assert(pair.size() == 2, "Tricycle: each item of " + name + " must be two indices");
      for (const int side : {0, 1}) {
        const bool is_row = (side == 0 ? kinds.front() : kinds.back()) == 'g';
        casadi_assert(!is_row || detect_simple_bounds_is_simple_.empty(),
                      "Tricycle: " + name + " cannot be used with detect_simple_bounds");
        const casadi_int size = is_row ? ng_ : nx_;
        casadi_assert(pair[side] >= 0 && pair[side] < size,
                      "Tricycle: " + name + " has the index " + casadi::str(pair[side]) + " but " +
                          (is_row ? "g" : "x") + " has " + casadi::str(size) + " entries");
        sides_.push_back(static_cast<int>(pair[side] + (is_row ? nx_ : 0)));
      }
    }
  }
}

int CasadiPlugin::init_mem(void* memory) const {
  if (Nlpsol::init_mem(memory) != 0) return 1;
  PluginMemory& m = *static_cast<PluginMemory*>(memory);
  m.plugin = this;
  m.z_lower.resize(nx_);
  m.z_upper.resize(nx_);

  const bool own = why_casadi_.empty();
  const HeldPattern jacobian(own ? casadi::Sparsity(0, 0)
                                 : get_function("nlp_jac_g").sparsity_out(1));
  const HeldPattern hessian(own ? casadi::Sparsity(0, 0)
                                : get_function("nlp_hess_l").sparsity_out(0));
  using Call = const tricycle_nlp_call*;
  tricycle_nlp_problem problem{static_cast<int>(nx_),
                               static_cast<int>(ng_),
                               jacobian.get(),
                               hessian.get(),
                               [](Call call) { return evaluate(call, "nlp_f", 0); },
                               [](Call call) { return evaluate(call, "nlp_grad_f", 1); },
                               [](Call call) { return evaluate(call, "nlp_g", 0); },
                               [](Call call) { return evaluate(call, "nlp_jac_g", 1); },
                               [](Call call) { return evaluate(call, "nlp_hess_l", 0); },
                               &m,
                               0,
                               nullptr};
  if (own) {
    const std::vector<Statement> statements = statements_of(oracle_);
    const Listing listing{problem.variables,
                          static_cast<int>(np_),
                          problem.constraints,
                          static_cast<int>(oracle_.sz_w()),
                          static_cast<long>(statements.size()),
                          statements.data()};
    m.program.reset(tricycle_program_create(&listing, &problem));
    casadi_assert(m.program != nullptr,
                  "Tricycle: the problem is too large for its evaluator; try evaluator='casadi'");
  }
  problem.pairs = static_cast<int>(sides_.size() / 2);
  problem.sides = sides_.data();

  tricycle_nlp* solver = nullptr;
  int code = tricycle_nlp_create(&problem, &solver);
  m.solver.reset(solver);
  for (std::size_t i = 0; i < settings_.size() && code == TRICYCLE_NLP_SUCCESS; i += 2) {
    code = tricycle_nlp_set_option(solver, settings_[i].c_str(), settings_[i + 1].c_str());
    if (code != TRICYCLE_NLP_NO_EFFECT) continue;
    m.ignored_options.push_back(settings_[i]);
    code = TRICYCLE_NLP_SUCCESS;
  }
  if (code != TRICYCLE_NLP_SUCCESS)
    casadi_error("Tricycle: " + std::string(tricycle_nlp_message(solver)));
  return 0;
}

void CasadiPlugin::serialize_body(casadi::SerializingStream& stream) const {
  Nlpsol::serialize_body(stream);
  stream.version("Tricycle", 1);
  stream.pack("Tricycle::settings", settings_);
  stream.pack("Tricycle::sides", sides_);
  stream.pack("Tricycle::why_casadi", why_casadi_);
  stream.pack("Tricycle::gives_lam_p", gives_lam_p_);
}

CasadiPlugin::CasadiPlugin(casadi::DeserializingStream& stream) : Nlpsol(stream) {
  stream.version("Tricycle", 1);
  stream.unpack("Tricycle::settings", settings_);
  stream.unpack("Tricycle::sides", sides_);
  stream.unpack("Tricycle::why_casadi", why_casadi_);
  stream.unpack("Tricycle::gives_lam_p", gives_lam_p_);
}

extern "C" int casadi_register_nlpsol_tricycle(casadi::Nlpsol::Plugin* plugin) {
  plugin->creator = [](const std::string& name, const Function& problem) -> casadi::Nlpsol* {
    return new CasadiPlugin(name, problem);
  };
  plugin->deserialize = [](casadi::DeserializingStream& stream) -> casadi::ProtoFunction* {
    return new CasadiPlugin(stream);
  };
  plugin->name = "tricycle";
  plugin->doc = "Tricycle's interior point method, which finds the stages of a problem by itself.";
  plugin->version = CASADI_VERSION;
  plugin->options = &CasadiPlugin::kOptions;
  return 0;
}

}  // namespace tricycle::detail
