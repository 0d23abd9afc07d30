// What tricycle prints, on the screen and in the file that `output_file` names.
#pragma once

#include <fstream>
#include <string>
#include <string_view>

#include "nlp/arguments.hpp"

namespace tricycle::app {

class Log {
 public:
  /// The least print_level at which each kind of text appears.
  static constexpr int kSummary = 1, kIterations = 5;

  /// Only a log that `talks` prints anything. Throws InputError if its file cannot be opened.
  Log(const NlpArguments& arguments, bool talks);

  /// The higher of the screen's and the file's levels.
  [[nodiscard]] int level() const { return std::max(screen_level_, file_level_); }
  void print(int level, std::string_view text);
  /// Takes a line from the optimizer. In IPOPT's style the table has nothing but one row for each
  /// iteration, since clients parse all of it; other lines are kept as remarks.
  void take(const std::string& line);
  [[nodiscard]] const std::string& remarks() const { return remarks_; }
  /// Throws Error if the file could not be written.
  void finish();

 private:
  OutputStyle style_;
  bool talks_;
  int screen_level_, file_level_;
  std::string path_;
  std::ofstream file_;
  int last_row_ = -1;
  std::string remarks_;
};

/// The lines about options that come before the iterations. Mostly there are none.
std::string option_lines(const NlpArguments& arguments);

}  // namespace tricycle::app
