#pragma once

#include <string>
#include <vector>

#include "ampl/nl_model.hpp"
#include "nlp/settings.hpp"
#include "problem/nlp.hpp"
#include "tricycle/nlp_options.hpp"

namespace tricycle::app {

/// Whose layout the log and the .sol file have.
enum class OutputStyle { tricycle, ipopt };

/// The command line of tricycle, with the options from environment variables and option files.
struct NlpArguments {
  std::string model;  ///< The path of the .nl file.
  std::string stub;   ///< The same without the ending.
  bool from_ampl = false;
  std::string named_sol;  ///< From -oFILE.
  std::string report;
  std::string option_file = "tricycle.opt";
  int wantsol = 0;
  int ranks = 1;
  detail::NlReading::Evaluator evaluator = detail::NlReading::Evaluator::automatic;
  bool relax_integrality = false;
  double lower_infinity = -detail::kNoBound, upper_infinity = detail::kNoBound;
  bool halt_on_error = false;
  OutputStyle style = OutputStyle::tricycle;
  std::string output_file;
  int file_print_level = 5;
  bool file_append = false;
  bool suppress_banner = false;
  bool print_user_options = false, print_option_list = false, print_timing = false;
  NlpOptions options;

  /// The last value of each option that was set.
  Settings given;
  /// The names of those that IPOPT has, but that have no effect here.
  std::vector<std::string> ignored;
  std::vector<std::string> files_read;
  /// Sentences for the log about where options came from.
  std::vector<std::string> notes;

  /// `program` is the path by which the process was started. Throws InputError.
  static NlpArguments parse(const std::string& program, const std::vector<std::string>& words);
  /// Whether the word is ASL's -oFILE, and not an option of PETSc's such as -options_left.
  static bool names_sol_file(const std::string& word);
  /// What -v prints.
  static std::string version_line(const std::string& program,
                                  const std::vector<std::string>& words);
  static std::string help();
  /// One line for each option, as AMPL's -= asks.
  static std::string option_list();
};

}  // namespace tricycle::app
