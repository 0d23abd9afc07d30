#include "nlp/arguments.hpp"

#include <cstdlib>
#include <filesystem>

#include "core/text.hpp"
#include "io/line_reader.hpp"
#include "ipm/nlp_options.hpp"

namespace tricycle::app {
namespace {

using detail::concat;

struct Setting {
  std::string name, value;
  std::string origin;  ///< For messages; empty on the command line.
};

detail::OptionTable table_of(NlpArguments& arguments) {
  detail::OptionTable table;
  table.add("report", arguments.report, "a file for the outcome as JSON");
  table.add("option_file_name", arguments.option_file,
            "a file of options, one 'name value' a line");
  table.add("wantsol", arguments.wantsol, 0, 15, "an odd value writes the .sol file without -AMPL");
  table.add("ranks", arguments.ranks, 1, 1 << 20,
            "start this many ranks, by the command in TRICYCLE_MPIRUN or else mpirun");
  using Evaluator = detail::NlModel::Evaluator;
  table.add<Evaluator>("evaluator", arguments.evaluator,
                       {{"auto", Evaluator::automatic}, {"asl", Evaluator::asl}},
                       "auto evaluates like terms together; asl leaves all evaluation to ASL");
  table.add("relax_integrality", arguments.relax_integrality,
            "treat integer and binary variables as continuous, instead of refusing them");
  detail::bind(arguments.options, table);
  return table;
}

std::string unquoted(std::string_view text) {
  const bool quoted =
      text.size() >= 2 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0];
  return std::string(quoted ? text.substr(1, text.size() - 2) : text);
}

/// Reads "name=value" and "name value", where a value with blanks is in quotes and # starts a
/// comment.
void split_settings(std::string_view text, const std::string& origin,
                    std::vector<Setting>& settings) {
  constexpr const char* kBlanks = " \t\r\n";
  const auto skip = [&](const char* letters) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(letters)));
  };
  const auto take = [&](std::size_t length) {
    const std::string_view taken = text.substr(0, length);
    text.remove_prefix(taken.size());
    return taken;
  };
  for (skip(kBlanks); !text.empty() && text[0] != '#'; skip(kBlanks)) {
    const std::string name(take(text.find_first_of(" \t\r\n=")));
    skip(" \t\r\n=");
    if (text.empty() || text[0] == '#')
      throw InputError(concat(origin, "option ", name, " has no value"));
    std::size_t length = text.find_first_of(kBlanks);
    if (text[0] == '"' || text[0] == '\'') {
      length = text.find(text[0], 1);
      if (length++ == std::string_view::npos)
        throw InputError(concat(origin, "the value of ", name, " has no closing quote"));
    }
    settings.push_back({name, unquoted(take(length)), origin});
  }
}

void set_all(const detail::OptionTable& table, const std::vector<Setting>& settings) {
  for (const auto& [name, value, origin] : settings) {
    try {
      table.set(name, value);
    } catch (const InputError& error) {
      throw InputError(origin + error.what());
    }
  }
}

}  // namespace

NlpArguments NlpArguments::parse(const std::vector<std::string>& words) {
  NlpArguments arguments;
  std::error_code ignored;
  std::vector<Setting> settings;
  if (const char* text = std::getenv("tricycle_options"))
    split_settings(text, "tricycle_options: ", settings);
  for (const std::string& word : words) {
    const std::size_t equals = word.find('=');
    const bool is_file =
        std::filesystem::exists(word, ignored) || std::filesystem::exists(word + ".nl", ignored);
    if (word == "-AMPL") {
      arguments.from_ampl = true;
    } else if (word == "-s") {
      arguments.wantsol = 1;
    } else if (word.starts_with("--")) {
      throw InputError(concat("unknown option '", word, "'; options are written name=value"));
    } else if (equals != std::string::npos && !(is_file && arguments.model.empty())) {
      settings.push_back({word.substr(0, equals), unquoted(word.substr(equals + 1)), ""});
    } else if (arguments.model.empty()) {
      arguments.model = word;
    } else {
      throw InputError(concat("'", word, "' is a second model, or an option with no =value"));
    }
  }
  if (arguments.model.empty()) throw InputError("give a model; see --help");
  if (!arguments.model.ends_with(".nl")) arguments.model += ".nl";
  arguments.stub = arguments.model.substr(0, arguments.model.size() - 3);

  // The settings name the option file, and then override it.
  const detail::OptionTable table = table_of(arguments);
  set_all(table, settings);
  const bool named = std::ranges::count(settings, "option_file_name", &Setting::name) > 0;
  if (!arguments.option_file.empty() &&
      (named || std::filesystem::exists(arguments.option_file, ignored))) {
    std::vector<Setting> from_file;
    for (detail::LineReader lines(arguments.option_file); lines.next();)
      split_settings(lines.line(), lines.place(), from_file);
    set_all(table, from_file);
    set_all(table, settings);
  }
  return arguments;
}

std::string NlpArguments::option_list() {
  NlpArguments defaults;
  std::string text;
  for (const OptionDescription& option : table_of(defaults).describe()) {
    std::string name = option.name + " ";
    name.resize(std::max<std::size_t>(name.size(), 32), ' ');
    text += concat(name, option.help, " [", option.rule, option.value.empty() ? "" : "; default ",
                   option.value, "]\n");
  }
  return text;
}

std::string NlpArguments::help() {
  return concat(
      "Usage: [mpirun -n P] tricycle MODEL[.nl] [-AMPL] [name=value ...] [PETSc options]\n\n"
      "Solves a nonlinear program, with or without complementarity, by an interior point method.\n"
      "With -AMPL it writes MODEL.sol and exits 0 if that was written. Otherwise it exits 0 if\n"
      "solved, 1 if not, and 2 on bad input, and writes MODEL.sol only with -s.\n\n"
      "Options come from the file tricycle.opt, the variable tricycle_options and the command "
      "line;\n"
      "the later wins. Those that IPOPT also has mean the same.\n\n",
      option_list());
}

}  // namespace tricycle::app
