#pragma once

#include <string>
#include <vector>

#include "tricycle/options.hpp"

namespace tricycle::app {

/// The command line of tricycle-kkt. An empty path was not given.
struct KktArguments {
  std::string matrix;
  std::string recipe;
  std::string rhs;
  std::string stages;
  std::string names;
  std::string save_stages;
  std::string plot;
  bool describe = false;
  std::string output;
  std::string report;
  int constraints = -1;
  int repeat = 0;
  bool explain = false;
  bool condition = false;
  bool no_determinant = false;
  SolverOptions solver;

  /// Throws InputError.
  static KktArguments parse(const std::vector<std::string>& words);
  /// The options that take no value.
  static std::vector<std::string> flags();
  static std::string help();
};

}  // namespace tricycle::app
