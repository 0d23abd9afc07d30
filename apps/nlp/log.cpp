#include "nlp/log.hpp"

#include <cstdlib>
#include <cstring>
#include <iomanip>
#include <iostream>
#include <utility>

#include "core/text.hpp"

namespace tricycle::app {

using detail::concat;

Log::Log(const NlpArguments& arguments, bool talks)
    : style_(arguments.style),
      talks_(talks),
      screen_level_(arguments.options.print_level),
      file_level_(arguments.output_file.empty() ? 0 : arguments.file_print_level),
      path_(arguments.output_file) {
  if (!talks || path_.empty()) return;
  file_.open(path_, arguments.file_append ? std::ios::app : std::ios::out);
  if (!file_) throw InputError(concat(path_, ": cannot write: ", std::strerror(errno)));
}

void Log::print(int level, std::string_view text) {
  if (!talks_) return;
  if (level <= screen_level_) std::cout << text << std::flush;
  if (level <= file_level_) file_ << text << std::flush;
}

void Log::take(const std::string& line) {
  char* end = nullptr;
  const int row = static_cast<int>(std::strtol(line.c_str(), &end, 10));
  const bool is_row = end != line.c_str() && (*end == ' ' || *end == 'r');
  const bool in_table = is_row || line.starts_with("iter ");
  if (style_ == OutputStyle::tricycle) {
    // A line that starts with a blank one is a heading within the table.
    print(in_table || line.starts_with('\n') ? std::min(level(), kIterations) : kSummary,
          line + "\n");
  } else if (!in_table) {
    const std::size_t start = std::min(line.find_first_not_of('\n'), line.size());
    remarks_ += concat("Note, ", last_row_ < 0 ? "at the start" : concat("after row ", last_row_),
                       ": ", line.substr(start), "\n");
  } else if (!is_row || std::exchange(last_row_, row) != row) {
    print(kIterations, line + "\n");
  }
}

void Log::finish() {
  if (file_.is_open() && !file_.flush()) throw Error(concat(path_, ": cannot write the log"));
}

std::string option_lines(const NlpArguments& arguments) {
  std::string text = arguments.print_option_list ? NlpArguments::option_list() + "\n" : "";
  for (const std::string& note : arguments.notes) text += note + "\n";
  if (!arguments.ignored.empty()) {
    text += "These options of IPOPT have no effect here:";
    for (const std::string& name : arguments.ignored) text += " " + name;
    text += "\n";
  }
  if (!arguments.print_user_options) return text;
  text += concat("\nList of user-set options:\n\n", std::setw(40), "Name", "   Value",
                 std::setw(20), "used", "\n");
  for (const auto& [name, value, origin] : arguments.given) {
    const bool used = std::ranges::count(arguments.ignored, name) == 0;
    text += concat(std::setw(40), name, " = ", std::left, std::setw(21), value,
                   used ? " yes\n" : "  no\n");
  }
  return text + "\n";
}

}  // namespace tricycle::app
