#pragma once

#include <cmath>

#include "problem/context.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// The wrapper next to the user's problem. It counts and times the functions, and turns an
/// exception into NaNs and a stored failure, which the next collective check throws on all ranks.
/// It also reverses the objective if obj_scaling_factor is negative.
class GuardedNlp final : public NlpWrapper {
 public:
  GuardedNlp(Nlp& inner, Context& context) : NlpWrapper(&inner), context_(context) {
    shape_.sense *= sign_;
  }
  [[nodiscard]] double sign() const { return sign_; }

  double objective(In x) override {
    double value = 0;
    guard(calls_.objective, {&value, 1}, [&] { value = inner_.objective(x); });
    return sign_ * value;
  }
  void gradient(In x, Out values) override {
    guard(calls_.gradient, values, [&] { inner_.gradient(x, values); });
    if (sign_ < 0) std::ranges::transform(values, values.begin(), std::negate());
  }
  using Nlp::constraints;
  void constraints(In x, Out values) override {
    guard(calls_.constraints, values, [&] { inner_.constraints(x, values); });
  }
  void jacobian(In x, Out values) override {
    guard(calls_.jacobian, values, [&] { inner_.jacobian(x, values); });
  }
  void hessian(In x, double weight, In lambda, Out values) override {
    guard(calls_.hessian, values, [&] { inner_.hessian(x, sign_ * weight, lambda, values); });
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
  double sign_ = std::copysign(1.0, context_.options.obj_scaling_factor);
  NlpResult::Evaluations& calls_ = context_.result.evaluations;
};

}  // namespace tricycle::detail
