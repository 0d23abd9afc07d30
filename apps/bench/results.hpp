// The runs so far, as lines of progress, JSON and CSV.
#pragma once

#include <string>
#include <vector>

#include "bench/machine.hpp"
#include "bench/measurement.hpp"

namespace tricycle::app {

struct Results {
  const BenchArguments& arguments;
  Machine machine;
  std::vector<Measurement> runs{};

  [[nodiscard]] std::string banner() const;
  /// The line of the last run, under headings if it is the first of its system.
  [[nodiscard]] std::string progress() const;
  [[nodiscard]] std::string json() const;
  [[nodiscard]] std::string csv() const;
  [[nodiscard]] std::string timeline() const;

  /// Against the first run of the same system and method: 1 is perfect scaling.
  [[nodiscard]] double efficiency(const Measurement& run) const;
};

}  // namespace tricycle::app
