// What stands behind a tricycle_nlp: one problem, its options, and what its solves share.
#pragma once

#include <string>
#include <vector>

#include "embed/callback_nlp.hpp"
#include "problem/context.hpp"

namespace tricycle::detail {

/// The functions are those of tricycle/optimize.h, but they throw.
class NlpSession {
 public:
  explicit NlpSession(const tricycle_nlp_problem& problem);
  NlpSession(const NlpSession&) = delete;
  NlpSession& operator=(const NlpSession&) = delete;

  /// Returns whether the option has an effect.
  bool set_option(const std::string& spelling, const std::string& value);
  void set_scaling(double objective, const double* of_x, const double* of_g);
  const NlpResult& solve(const tricycle_nlp_bounds& bounds, const tricycle_nlp_point& point,
                         const tricycle_nlp_monitor& monitor);
  /// Of the last solve.
  [[nodiscard]] tricycle_nlp_result summary() const;
  void write_iterate(const tricycle_nlp_point& point);

 private:
  void require_idle() const;
  void observe(const Progress& progress);
  void print_heading() const;
  void print_outcome() const;

  Communicator comm_;
  CallbackNlp nlp_;
  NlpOptions options_;
  std::vector<std::string> ignored_;
  SolveCache cache_;
  Point point_;
  NlpResult result_;
  std::vector<int> dependent_;
  /// Null between solves.
  const tricycle_nlp_monitor* monitor_ = nullptr;
  bool monitor_stops_ = false;
  /// Of the last iterate, for a solve whose functions have stopped answering.
  int last_iteration_ = 0;
  double last_objective_ = 0;
  /// Set while the monitor is being told of an iterate.
  const Progress* progress_ = nullptr;
};

}  // namespace tricycle::detail
