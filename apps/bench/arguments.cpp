#include "bench/arguments.hpp"

#include <boost/program_options.hpp>
#include <limits>

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::app {
namespace {

namespace po = boost::program_options;
using detail::concat;

constexpr unsigned kColumns = 100;
constexpr const char* kDefaultSystem = "control,stages=2048,states=10";

/// The options whose every combination is a case.
struct Axes {
  std::vector<std::string> systems;
  std::string methods = "auto";
  std::string ranks;
};

po::options_description options_of(BenchArguments& arguments, Axes& axes) {
  const auto file = [](std::string& path) { return po::value(&path)->value_name("FILE"); };
  po::options_description options("Options", kColumns);
  auto add = options.add_options();
  add("generate", po::value(&axes.systems)->value_name("RECIPE"),
      concat("a system: random, dynamic, control, mesh or tree, then any of stages, order, "
             "variables, constraints, states, controls, side, branches, density, seed and "
             "symmetric; may be repeated "
             "(default: ",
             kDefaultSystem, ")")
          .c_str());
  add("scaling", po::value(&arguments.scaling)->value_name("KIND"),
      "strong: the recipe's stages in all (default); weak: that many on each rank");
  add("ranks", po::value(&axes.ranks)->value_name("LIST"),
      "rank counts, as in 1,2,6 (default: 1, 2, 4, ... and all that were started)");
  add("methods", po::value(&axes.methods)->value_name("LIST"),
      "any of auto (default), partitioned, tcr, ycr and mumps; add -general to one for LU in "
      "place of LDL^T, as in tcr,tcr-general");
  add("set", po::value(&arguments.settings)->value_name("NAME=X"),
      "a solver option of tricycle-kkt for all runs, as in kernel=pivoting; may be repeated");
  add("repeat", po::value(&arguments.repeat)->value_name("R"),
      "warm factorizations and solves, whose medians are reported (default: 5)");
  add("json", file(arguments.json), "the machine and every run");
  add("csv", file(arguments.csv), "the same, one run a line");
  add("timeline", file(arguments.timeline), "what each rank does in one factorization, as JSON");
  add("help,h", "print this and exit");
  add("version", "print the version and exit");
  return options;
}

void read_words(const std::vector<std::string>& words, const po::options_description& options) {
  try {
    po::variables_map values;
    po::store(
        po::command_line_parser(words)
            .options(options)
            .positional({})
            .style(po::command_line_style::unix_style & ~po::command_line_style::allow_guessing)
            .run(),
        values);
    po::notify(values);
  } catch (const po::too_many_positional_options_error&) {
    throw InputError("a word belongs to no option; lists take commas, as in --ranks 1,2,4");
  } catch (const po::error& error) {
    throw InputError(concat(error.what(), "; see --help"));
  }
}

std::vector<std::string> items_of(const std::string& list) {
  std::vector<std::string> items;
  std::istringstream text(list + ",");
  for (std::string item; std::getline(text, item, ',');) items.push_back(item);
  return items;
}

std::vector<int> rank_counts(const std::string& list, int available) {
  std::vector<int> counts;
  if (list.empty()) {
    for (int ranks = 1; ranks < available; ranks *= 2) counts.push_back(ranks);
    counts.push_back(available);
    return counts;
  }
  for (const std::string& item : items_of(list)) {
    const Index ranks = detail::parse_integer(item).value_or(0);
    if (ranks < 1 || ranks > available) {
      throw InputError(concat("option --ranks has '", item, "', but each must be from 1 to ",
                              available, ", the number of ranks that were started"));
    }
    counts.push_back(static_cast<int>(ranks));
  }
  return counts;
}

SolverOptions solver_options(std::string method, const std::vector<std::string>& settings) {
  SolverOptions options;
  for (const std::string& setting : settings) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos) {
      throw InputError(concat("option --set is '", setting, "', but must be NAME=VALUE"));
    }
    options.set(setting.substr(0, equals), setting.substr(equals + 1));
  }
  if (options.method != Method::automatic) throw InputError("choose the method with --methods");
  if (const std::size_t dash = method.find('-'); dash != std::string::npos) {
    options.set("form", method.substr(dash + 1));
    method.resize(dash);
  }
  options.set("method", method);
  return options;
}

detail::Recipe recipe_of(const std::string& system, int copies) {
  auto recipe = detail::Recipe::parse(system);
  if (recipe.stages > std::numeric_limits<int>::max() / copies) {
    throw InputError(concat(system, " on each of ", copies, " ranks has too many stages"));
  }
  recipe.stages *= copies;
  return recipe;
}

}  // namespace

BenchArguments BenchArguments::parse(const std::vector<std::string>& words, int available) {
  BenchArguments arguments;
  Axes axes;
  read_words(words, options_of(arguments, axes));
  if (arguments.repeat < 1) throw InputError("option --repeat must be 1 or more");
  const bool weak = arguments.scaling == "weak";
  if (!weak && arguments.scaling != "strong") {
    throw InputError(
        concat("option --scaling is '", arguments.scaling, "', but must be strong or weak"));
  }
  if (axes.systems.empty()) axes.systems = {kDefaultSystem};
  for (const std::string& system : axes.systems) {
    for (const std::string& method : items_of(axes.methods)) {
      for (const int ranks : rank_counts(axes.ranks, available)) {
        arguments.cases.push_back({system, method, ranks, recipe_of(system, weak ? ranks : 1),
                                   solver_options(method, arguments.settings)});
      }
    }
  }
  return arguments;
}

std::string BenchArguments::help() {
  BenchArguments arguments;
  Axes axes;
  return concat(
      "Usage: [mpirun -n P] tricycle-bench [options] [PETSc options]\n\n"
      "Times every method on every generated system and rank count, in one launch. Each rank\n"
      "generates only its own stages, and the ranks that a run leaves out sleep.\n\n",
      options_of(arguments, axes),
      "\nExamples:\n"
      "  mpirun -n 8 tricycle-bench --scaling weak --generate control,stages=512 --csv weak.csv\n"
      "  mpirun -n 4 tricycle-bench --generate random,stages=100,order=500 --methods "
      "tcr,ycr,mumps\n"
      "\nExit code: 0 all solved, 1 some run not solved to the tolerance, 2 bad input or usage.\n");
}

}  // namespace tricycle::app
