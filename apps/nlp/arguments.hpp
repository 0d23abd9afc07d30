#pragma once

#include <string>
#include <vector>

#include "ampl/nl_model.hpp"
#include "tricycle/nlp_options.hpp"

namespace tricycle::app {

/// The command line of tricycle, with the options from its environment variable and option file.
struct NlpArguments {
  std::string model;  ///< The path of the .nl file.
  std::string stub;   ///< The same without the ending.
  bool from_ampl = false;
  std::string report;
  std::string option_file = "tricycle.opt";
  int wantsol = 0;
  int ranks = 1;
  detail::NlModel::Evaluator evaluator = detail::NlModel::Evaluator::automatic;
  bool relax_integrality = false;
  NlpOptions options;

  /// Throws InputError.
  static NlpArguments parse(const std::vector<std::string>& words);
  static std::string help();
  /// One line for each option, as AMPL's -= asks.
  static std::string option_list();
};

}  // namespace tricycle::app
