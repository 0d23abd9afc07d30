#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <functional>
#include <string>

#include "tricycle/error.hpp"
#include "tricycle/report.hpp"

namespace tricycle::test {

/// What a property test multiplies its number of trials by: TRICYCLE_TRIALS, or 1 if it is unset.
inline int trial_factor() {
  const char* factor = std::getenv("TRICYCLE_TRIALS");
  return factor == nullptr ? 1 : std::stoi(factor);
}

inline testing::AssertionResult contains(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "'" << part << "' is not in: " << text;
}

/// Whether `action` throws an InputError whose message holds `part`.
inline testing::AssertionResult refuses(const std::function<void()>& action,
                                        const std::string& part) {
  try {
    action();
  } catch (const InputError& error) {
    return contains(error.what(), part);
  }
  return testing::AssertionFailure() << "nothing was thrown; expected '" << part << "'";
}

/// The inertia as text, to compare and to print.
inline std::string text_of(const std::optional<Inertia>& inertia) {
  if (!inertia) return "none";
  return std::to_string(inertia->positive) + " " + std::to_string(inertia->negative) + " " +
         std::to_string(inertia->zero) + (inertia->exact ? " exact" : " not exact");
}

}  // namespace tricycle::test
