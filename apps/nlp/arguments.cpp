#include "nlp/arguments.hpp"

#include <filesystem>

#include "core/text.hpp"
#include "model/ipopt_options.hpp"
#include "problem/nlp_options.hpp"
#include "tricycle/environment.hpp"

namespace tricycle::app {
namespace {

using detail::concat;

bool exists(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

bool is_given(const Settings& settings, const char* name) {
  return std::ranges::count(settings, name, &Setting::name) > 0;
}

void add_output_options(NlpArguments& arguments, detail::OptionTable& table) {
  table.add<OutputStyle>("output_style", arguments.style,
                         {{"tricycle", OutputStyle::tricycle}, {"ipopt", OutputStyle::ipopt}},
                         "the layout of the log and the .sol file; ipopt if started by that name");
  table.add("output_file", arguments.output_file, "a file for a copy of the log");
  table.add("file_print_level", arguments.file_print_level, 0, 12,
            "print_level for that file; unless it is set, the same as print_level");
  table.add("file_append", arguments.file_append, "add to that file instead of replacing it");
  table.add("sb", arguments.suppress_banner, "leave out the banner of the style ipopt");
  table.add("print_user_options", arguments.print_user_options, "list the options that were set");
  table.add("print_options_documentation", arguments.print_option_list, "list all the options");
  table.add("print_timing_statistics", arguments.print_timing, "list the time of each phase");
}

detail::OptionTable table_of(NlpArguments& arguments) {
  const auto is_number = [](double value) { return !std::isnan(value); };
  detail::OptionTable table;
  table.add("report", arguments.report, "a file for the outcome as JSON");
  table.add("option_file_name", arguments.option_file,
            "a file of options, one 'name value' a line");
  table.add("wantsol", arguments.wantsol, 0, 15, "an odd value writes the .sol file without -AMPL");
  table.add("ranks", arguments.ranks, 1, 1 << 20,
            "start this many ranks, by the command in TRICYCLE_MPIRUN or else mpirun");
  using Evaluator = detail::NlReading::Evaluator;
  table.add<Evaluator>("evaluator", arguments.evaluator,
                       {{"auto", Evaluator::automatic}, {"asl", Evaluator::asl}},
                       "auto evaluates like terms together; asl leaves all evaluation to ASL");
  table.add(
      "relax_integrality", arguments.relax_integrality,
      "treat integer variables as continuous and drop SOS constraints, instead of refusing them");
  table.add("nlp_lower_bound_inf", arguments.lower_infinity, "a number", is_number,
            "a lower bound of at most this is no bound; nor is one of at most -1e19");
  table.add("nlp_upper_bound_inf", arguments.upper_infinity, "a number", is_number,
            "an upper bound of at least this is no bound; nor is one of at least 1e19");
  table.add("halt_on_ampl_error", arguments.halt_on_error,
            "exit at the first point where a function is undefined, instead of stepping back");
  add_output_options(arguments, table);
  detail::bind(arguments.options, table);
  return table;
}

/// Sets each option, or records that it has no effect.
void set_all(const Settings& settings, NlpArguments& arguments) {
  const detail::OptionTable table = table_of(arguments);
  std::vector<std::string> ours;
  for (const OptionDescription& option : table.describe()) ours.push_back(option.name);
  arguments.given.clear();
  arguments.ignored.clear();
  for (const auto& [spelling, value, origin] : settings) {
    const std::string name = detail::standard_option_name(spelling);
    std::erase_if(arguments.given, [&](const Setting& earlier) { return earlier.name == name; });
    std::erase(arguments.ignored, name);
    arguments.given.push_back({name, value, origin});
    try {
      const bool is_ours = std::ranges::count(ours, name) > 0;
      if (is_ours && !detail::is_value_only_of_ipopt(name, value)) {
        table.set(name, value);
      } else if (detail::is_option_of_ipopt(name)) {
        arguments.ignored.push_back(name);
      } else {
        throw InputError(
            concat("unknown option '", spelling, "'", detail::hint_for_option(name, ours)));
      }
    } catch (const InputError& error) {
      throw InputError(origin + error.what());
    }
  }
}

/// Takes the model and the flags, and returns the settings.
Settings read_words(const std::vector<std::string>& words, NlpArguments& arguments) {
  Settings settings;
  for (const std::string& word : words) {
    const std::size_t equals = word.find('=');
    const bool is_file = exists(word) || exists(word + ".nl");
    if (word == "-AMPL") {
      arguments.from_ampl = true;
    } else if (word == "-s") {
      arguments.wantsol = 1;
    } else if (NlpArguments::names_sol_file(word)) {
      arguments.named_sol = word.substr(2);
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
  const bool in_capitals = arguments.model.ends_with(".NL") && !exists(arguments.model + ".nl");
  if (!arguments.model.ends_with(".nl") && !in_capitals) arguments.model += ".nl";
  arguments.stub = arguments.model.substr(0, arguments.model.size() - 3);
  return settings;
}

Settings read_file_if_present(const std::string& path, NlpArguments& arguments) {
  if (!exists(path)) return {};
  arguments.files_read.push_back(path);
  return settings_in_file(path);
}

Settings joined(std::initializer_list<Settings> lists) {
  Settings all;
  for (const Settings& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

/// Puts the settings of an option file above the others, as IPOPT does: the first value that the
/// file gives an option is final. Each different value that loses gets a note.
Settings with_file_on_top(Settings others, const Settings& file, std::vector<std::string>& notes) {
  Settings winners;
  const auto winner_over = [&](const Setting& setting) {
    return std::ranges::find(winners, detail::standard_option_name(setting.name), &Setting::name);
  };
  for (const Setting& setting : file) {
    if (winner_over(setting) == winners.end()) {
      winners.push_back(
          {detail::standard_option_name(setting.name), setting.value, setting.origin});
    } else {
      others.push_back(setting);
    }
  }
  for (const Setting& setting : others) {
    const auto winner = winner_over(setting);
    if (winner == winners.end() || winner->value == setting.value) continue;
    notes.push_back(concat("The option file sets ", winner->name, " to ", winner->value,
                           ", which overrides ", setting.value, "."));
  }
  return joined({others, winners});
}

bool is_named_ipopt(const std::string& program) {
  return detail::lowercase(std::filesystem::path(program).stem().string()) == "ipopt";
}

}  // namespace

bool NlpArguments::names_sol_file(const std::string& word) {
  return word.starts_with("-o") && word.find_first_of("./") != std::string::npos;
}

NlpArguments NlpArguments::parse(const std::string& program,
                                 const std::vector<std::string>& words) {
  NlpArguments arguments;
  if (is_named_ipopt(program)) arguments.style = OutputStyle::ipopt;
  const Settings ipopt_variable = settings_in_variable("ipopt_options");
  const Settings own_variable = settings_in_variable("tricycle_options");
  const Settings command = read_words(words, arguments);

  // These settings name the option file. They are tried on a copy, so that a value that turns out
  // to have no effect leaves nothing behind.
  NlpArguments early = arguments;
  set_all(joined({ipopt_variable, own_variable, command}), early);
  const std::string& path = early.option_file;
  // The first is ipopt.opt, or the file that option_file_name puts in the place of both.
  Settings ipopt_file, own_file;
  if (!is_given(early.given, "option_file_name")) {
    ipopt_file = read_file_if_present("ipopt.opt", arguments);
    if (!ipopt_file.empty()) arguments.notes.emplace_back("Options were read from ipopt.opt.");
    own_file = read_file_if_present(path, arguments);
  } else if (!path.empty() && !exists(path) && early.style == OutputStyle::ipopt) {
    // IPOPT passes over a file that is missing, and scripts rely on that.
    arguments.notes.push_back(concat("The option file ", path, " does not exist."));
  } else if (!path.empty()) {
    ipopt_file = settings_in_file(path);
    arguments.files_read.push_back(path);
  }
  if (!ipopt_variable.empty())
    arguments.notes.emplace_back("Options were read from the variable ipopt_options.");

  const Settings others = joined({ipopt_variable, own_file, own_variable, command});
  set_all(is_named_ipopt(program) ? with_file_on_top(others, ipopt_file, arguments.notes)
                                  : joined({ipopt_file, others}),
          arguments);
  if (!is_given(arguments.given, "file_print_level"))
    arguments.file_print_level = arguments.options.print_level;
  return arguments;
}

std::string NlpArguments::version_line(const std::string& program,
                                       const std::vector<std::string>& words) {
  if (is_named_ipopt(program) || std::ranges::count(words, "output_style=ipopt") > 0)
    return concat("Ipopt ", detail::kIpoptVersion, " (Tricycle ", version(), " in its place)\n");
  return concat("tricycle ", version(), "\n");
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
      "Options come from the file ipopt.opt, the variable ipopt_options, the file tricycle.opt,\n"
      "the variable tricycle_options and the command line; the later wins. Those that IPOPT also\n"
      "has mean the same, and its others are accepted with no effect. Under the name ipopt, the\n"
      "output has IPOPT's layout, and ipopt.opt wins over all the others.\n\n",
      option_list());
}

}  // namespace tricycle::app
