#pragma once

#include <cmath>

#include "core/text.hpp"
#include "problem/nlp.hpp"

namespace tricycle::app {

/// For halt_on_ampl_error: a function that is undefined ends the solve with an error that names it.
class HaltingNlp final : public detail::NlpWrapper {
 public:
  explicit HaltingNlp(detail::Nlp* inner) : NlpWrapper(inner) {}

  double objective(detail::In x) override {
    const double value = inner_.objective(x);
    if (!std::isfinite(value)) halt("the objective", value);
    return value;
  }
  using Nlp::constraints;
  void constraints(detail::In x, detail::Out values) override {
    inner_.constraints(x, values);
    for (int row = 0; row < detail::count(values); ++row) {
      if (!std::isfinite(values[row])) halt("constraint " + constraint_name(row), values[row]);
    }
  }

 private:
  [[noreturn]] static void halt(const std::string& function, double value) {
    throw Error(detail::concat("Error evaluating ", function, ": it ",
                               std::isnan(value) ? "is undefined" : "overflows",
                               " at a trial point, and halt_on_ampl_error is set"));
  }
};

}  // namespace tricycle::app
