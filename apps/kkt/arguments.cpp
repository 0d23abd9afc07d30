#include "kkt/arguments.hpp"

#include <algorithm>
#include <boost/program_options.hpp>

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::app {
namespace {

namespace po = boost::program_options;
using detail::concat;

constexpr unsigned kColumns = 100;

std::string dashed(std::string name) {
  std::ranges::replace(name, '_', '-');
  return name;
}

po::options_description options_of(KktArguments& arguments) {
  const auto file = [](std::string& path) { return po::value(&path)->value_name("FILE"); };
  po::options_description input("Input", kColumns);
  auto add = input.add_options();
  add("rhs", file(arguments.rhs), "right-hand sides, one a column (default: A times ones)");
  add("stages", file(arguments.stages),
      "the stage of each row, -1 for the border (default: found from the names or the graph)");
  add("names", file(arguments.names),
      "the name of each row, or the stub of AMPL's .col and .row files");
  add("constraints", po::value(&arguments.constraints)->value_name("M"),
      "for slack, the last M rows are the constraints (default: those with a zero diagonal)");
  add("generate", po::value(&arguments.recipe)->value_name("RECIPE"),
      "a seeded system in place of MATRIX: random, dynamic, control, mesh or tree, then settings, "
      "as in "
      "random,stages=100,order=500");

  po::options_description output("Output", kColumns);
  auto put = output.add_options();
  put("output", file(arguments.output), "the solution, as a Matrix Market array");
  put("report", file(arguments.report), "inertia, error, work and times, as JSON");
  put("repeat", po::value(&arguments.repeat)->value_name("R"),
      "factor and solve R more times, and report the medians of those");
  put("explain", po::bool_switch(&arguments.explain),
      "say why the method was chosen, and its work");
  put("no-determinant", po::bool_switch(&arguments.no_determinant),
      "leave out the determinant, which can take a stricter factorization");
  put("condition", po::bool_switch(&arguments.condition),
      "estimate the condition number, by up to 20 more solves");
  put("describe", po::bool_switch(&arguments.describe),
      "print the sizes of the stages, cuts and border");
  put("save-stages", file(arguments.save_stages), "the stage of each row, as --stages reads it");
  put("plot", file(arguments.plot), "the pattern as given and ordered by stage, as SVG");
  put("help,h", "print this and exit");
  put("version", "print the version and exit");

  po::options_description solver("Solver", kColumns);
  for (const OptionDescription& option : SolverOptions().describe()) {
    const std::string name = dashed(option.name);
    const auto set = [&arguments, name](const std::string& text) {
      arguments.solver.set(name, text);
    };
    solver.add_options()(
        name.c_str(), po::value<std::string>()->value_name("X")->notifier(set),
        concat(option.help, " [", option.rule, "; default ", option.value, "]").c_str());
  }
  po::options_description all(kColumns);
  all.add(input).add(output).add(solver);
  return all;
}

}  // namespace

KktArguments KktArguments::parse(const std::vector<std::string>& words) {
  KktArguments arguments;
  po::options_description options = options_of(arguments);
  std::vector<std::string> operands;
  options.add_options()("matrix", po::value(&operands));
  po::variables_map values;
  try {
    po::store(
        po::command_line_parser(words)
            .options(options)
            .positional(po::positional_options_description().add("matrix", -1))
            .style(po::command_line_style::unix_style & ~po::command_line_style::allow_guessing)
            .run(),
        values);
    po::notify(values);
  } catch (const po::unknown_option& error) {
    std::vector<std::string> names;
    for (const auto& option : options.options()) names.push_back("--" + option->long_name());
    const std::string word = error.get_option_name();
    throw InputError(concat("unknown option '", word, "'; did you mean '",
                            detail::nearest_word(word.substr(0, word.find('=')), names), "'?"));
  } catch (const po::error& error) {
    throw InputError(error.what());
  }
  if (operands.size() + (arguments.recipe.empty() ? 0 : 1) != 1) {
    throw InputError("give one MATRIX file, or --generate; see --help");
  }
  if (!operands.empty()) arguments.matrix = operands.front();
  if (arguments.repeat < 0) throw InputError("option --repeat must be 0 or more");
  if (values.count("constraints") > 0 && arguments.constraints < 0) {
    throw InputError("option --constraints must be 0 or more");
  }
  if (!arguments.recipe.empty() &&
      !(arguments.stages + arguments.names + arguments.save_stages + arguments.plot).empty()) {
    throw InputError(
        "--stages, --names, --save-stages and --plot are for a MATRIX, not --generate");
  }
  return arguments;
}

std::vector<std::string> KktArguments::flags() {
  KktArguments unused;
  std::vector<std::string> words{"-h"};
  const po::options_description options = options_of(unused);
  for (const auto& option : options.options()) {
    if (option->semantic()->max_tokens() == 0) words.push_back("--" + option->long_name());
  }
  return words;
}

std::string KktArguments::help() {
  KktArguments unused;
  return concat(
      "Usage: [mpirun -n P] tricycle-kkt MATRIX [options] [PETSc options]\n\n"
      "Solves a block-tridiagonal system by cyclic reduction, and reports its inertia. Files are\n"
      "Matrix Market, Rutherford-Boeing, PETSc binary, or plain triplets and tables; gzipped or "
      "not.\n",
      options_of(unused),
      "\nOptions with one dash go to PETSc: -log_view shows the phases, named Tricycle*.\n"
      "Exit code: 0 solved, 1 not solved to the tolerance, 2 bad input or usage.\n");
}

}  // namespace tricycle::app
