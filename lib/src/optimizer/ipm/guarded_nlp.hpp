#pragma once

#include <cmath>

#include "ipm/context.hpp"
#include "ipm/nlp.hpp"

namespace tricycle::detail {

/// The wrapper next to the user's problem. It counts and times the functions, and turns an
/// exception into NaNs and a stored failure, which the next collective check throws on all ranks.
class GuardedNlp final : public NlpWrapper {
 public:
  GuardedNlp(Nlp& inner, Context& context) : NlpWrapper(&inner), context_(context) {}

  double objective(In x) override {
    double value = 0;
    guard(calls_.objective, {&value, 1}, [&] { value = inner_.objective(x); });
    return value;
  }
  void gradient(In x, Out values) override {
    guard(calls_.gradient, values, [&] { inner_.gradient(x, values); });
  }
  using Nlp::constraints;
  void constraints(In x, Out values) override {
    guard(calls_.constraints, values, [&] { inner_.constraints(x, values); });
  }
  void jacobian(In x, Out values) override {
    guard(calls_.jacobian, values, [&] { inner_.jacobian(x, values); });
  }
  void hessian(In x, double weight, In lambda, Out values) override {
    guard(calls_.hessian, values, [&] { inner_.hessian(x, weight, lambda, values); });
  }

 private:
  template <class Work>
  void guard(int& calls, Out values, Work work) {
    ++calls;
    const Stopwatch stopwatch(context_.result.seconds.evaluation);
    try {
      if (!context_.failure) work();
    } catch (...) {
      context_.failure = std::current_exception();
    }
    if (context_.failure) std::ranges::fill(values, NAN);
  }

  Context& context_;
  NlpResult::Evaluations& calls_ = context_.result.evaluations;
};

}  // namespace tricycle::detail
