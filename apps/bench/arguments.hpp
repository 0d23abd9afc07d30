// The command line of tricycle-bench.
#pragma once

#include <string>
#include <vector>

#include "io/generators.hpp"
#include "tricycle/options.hpp"

namespace tricycle::app {

/// One system, solved by one method on the first `ranks` ranks.
struct BenchCase {
  std::string system;  ///< The recipe as it was given.
  std::string method;
  int ranks = 1;
  detail::Recipe recipe;  ///< With the stages of all ranks.
  SolverOptions options;
};

struct BenchArguments {
  std::vector<BenchCase> cases;
  std::string scaling = "strong";
  std::vector<std::string> settings;
  int repeat = 5;
  std::string json, csv, timeline;

  /// `available` is the number of ranks that were started. Throws InputError.
  static BenchArguments parse(const std::vector<std::string>& words, int available);
  static std::string help();
};

}  // namespace tricycle::app
