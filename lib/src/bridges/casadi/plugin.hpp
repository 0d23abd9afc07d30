// The solver "tricycle" of CasADi's nlpsol. It is compiled once for each release of CasADi.
#pragma once

#include <casadi/core/nlpsol_impl.hpp>
#include <chrono>
#include <exception>
#include <memory>
#include <string>
#include <vector>

#include "embed/program.hpp"

namespace tricycle::detail {

class CasadiPlugin;

/// CasADi makes one of these for each thread that solves at the same time.
struct PluginMemory : casadi::NlpsolMemory {
  const CasadiPlugin* plugin = nullptr;
  /// Null if CasADi's own functions evaluate the problem.
  std::unique_ptr<Program, void (*)(Program*)> program{nullptr, tricycle_program_destroy};
  std::unique_ptr<tricycle_nlp, void (*)(tricycle_nlp*)> solver{nullptr, tricycle_nlp_destroy};
  std::vector<std::string> ignored_options;
  std::vector<double> z_lower, z_upper;

  /// Its status is null until the solve has ended.
  tricycle_nlp_result result{};
  std::vector<tricycle_nlp_progress> history;
  /// What a callback threw, to be thrown again once the solver has returned.
  std::exception_ptr failure;
  std::chrono::steady_clock::time_point polled;
};

class CasadiPlugin final : public casadi::Nlpsol {
 public:
  CasadiPlugin(const std::string& name, const casadi::Function& problem) : Nlpsol(name, problem) {}
  explicit CasadiPlugin(casadi::DeserializingStream& stream);
  ~CasadiPlugin() override { clear_mem(); }

  static const casadi::Options kOptions;

  const char* plugin_name() const override { return "tricycle"; }
  std::string class_name() const override { return "Tricycle"; }
  const casadi::Options& get_options() const override { return kOptions; }
  void init(const casadi::Dict& options) override;
  void serialize_body(casadi::SerializingStream& stream) const override;

  void* alloc_mem() const override { return new PluginMemory; }
  int init_mem(void* memory) const override;
  void free_mem(void* memory) const override { delete static_cast<PluginMemory*>(memory); }
  int solve(void* memory) const override;
  casadi::Dict get_stats(void* memory) const override;

 private:
  void choose_evaluator(const casadi::Dict& options);
  void create_derivatives(const casadi::Dict& options);
  void take_pairs(const casadi::Dict& options);
  /// Calls one of CasADi's functions of the problem, for one of its outputs.
  static int evaluate(const tricycle_nlp_call* call, const char* name, int output);
  static int at_iteration(const tricycle_nlp_progress* progress);
  /// The solver's point, which lies in CasADi's arrays but for the multipliers of the bounds.
  tricycle_nlp_point point_in(PluginMemory& memory) const;
  void join_multipliers(PluginMemory& memory) const;

  /// Each option's name and then its value, as text.
  std::vector<std::string> settings_;
  std::vector<int> sides_;
  /// Why CasADi's functions evaluate the problem. It is empty if our evaluator does.
  std::string why_casadi_;
  bool gives_lam_p_ = false;
};

}  // namespace tricycle::detail
