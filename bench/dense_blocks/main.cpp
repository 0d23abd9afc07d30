// Times Tricycle and block sweeps on one chain of dense blocks. settings.hpp lists the options.
#include <algorithm>
#include <cstdio>
#include <exception>
#include <limits>
#include <map>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "dense_blocks/blas.hpp"
#include "dense_blocks/contender.hpp"
#include "dense_blocks/settings.hpp"
#include "harness/usage.h"
#include "tricycle/environment.hpp"

namespace dense_blocks {
namespace {

constexpr int kManyColumns = 64;
constexpr double kLargestResidual = 1e-11;

struct Entrant {
  std::string name;
  std::unique_ptr<Contender> solver{};
  std::map<std::string, double> figures{};

  /// Does the work, and keeps its time if that is the best so far.
  void time(const std::string& measure, const auto& work) {
    const double start = processor_seconds();
    work();
    const double seconds = processor_seconds() - start;
    double& best = figures.try_emplace(measure, seconds).first->second;
    best = std::min(best, seconds);
  }

  void check(const Chain& chain, std::span<const double> b, std::span<const double> x) {
    const double residual = chain.relative_residual(b, x);
    figures["residual"] = std::max(figures["residual"], residual);
    if (residual <= kLargestResidual) return;
    char text[32];
    std::snprintf(text, sizeof text, "%.1e", residual);
    throw std::runtime_error(name + " is wrong: its relative residual is " + text);
  }
};

/// Calls `round` with the round's number, as often as the settings allow.
void repeat(const Settings& settings, const auto& round) {
  const double start = processor_seconds();
  for (int number = 0; number < settings.rounds; ++number) {
    if (number >= 2 && processor_seconds() - start > settings.seconds) break;
    round(number);
  }
}

void time_solves(const Settings& settings, const Chain& chain, std::span<Entrant> entrants,
                 const std::string& measure, int columns) {
  const std::vector<double> b = chain.right_hand_sides(columns);
  std::vector<double> x(b.size());
  repeat(settings, [&](int round) {
    for (Entrant& entrant : entrants) {
      // A solver must not pass the check on what the one before it left in x.
      if (round == 0) std::ranges::fill(x, std::numeric_limits<double>::quiet_NaN());
      entrant.time(measure, [&] { entrant.solver->solve(b, x, columns); });
      if (round == 0) entrant.check(chain, b, x);
    }
  });
}

std::vector<Entrant> measure_times(const Settings& settings) {
  const auto runs = [&](auto name) { return settings.only.empty() || settings.only == name; };
  const auto takes = [&](auto name) {
    return settings.measure.empty() || settings.measure == name;
  };
  const Chain chain(settings.shape, Chain::Storage::kept);
  std::vector<Entrant> entrants;
  if (runs("Tricycle")) {
    Entrant& ours = entrants.emplace_back(Entrant{"Tricycle"});
    repeat(settings, [&](int round) {
      if (round > 0 && !takes("set_up")) return;
      ours.solver.reset();
      // A program's first set-up pays for fresh pages, so the later ones must too.
      restart_peak_bytes();
      ours.time("set_up", [&] { ours.solver = make_tricycle(chain, settings.options); });
    });
  }
  if (runs("OpenBLAS")) entrants.push_back({"OpenBLAS", make_openblas_sweep(chain)});
  if (runs("BLASFEO") && !settings.blasfeo.empty()) {
    entrants.push_back({"BLASFEO", make_blasfeo_sweep(chain, settings.blasfeo)});
  }
  if (takes("factor")) {
    repeat(settings, [&](int) {
      for (Entrant& entrant : entrants) entrant.time("factor", [&] { entrant.solver->factor(); });
    });
    for (Entrant& entrant : entrants) {
      if (const double flops = entrant.solver->flops(); flops > 0) {
        entrant.figures["flops"] = flops;
        entrant.figures["flops_a_second"] = flops / entrant.figures["factor"];
      }
    }
  }
  // Factors are always checked by a solve, even when solves are not what is measured.
  Settings single = settings;
  if (!takes("solve")) single.rounds = 1;
  time_solves(single, chain, entrants, "solve", 1);
  if (takes("many_solves")) time_solves(settings, chain, entrants, "many_solves", kManyColumns);
  return entrants;
}

/// How far Tricycle raises the resident memory, from filling Blocks to warm factorizations and
/// solves. The caller's right-hand side and solution are not counted.
std::vector<Entrant> measure_memory(const Settings& settings) {
  const Chain chain(settings.shape, Chain::Storage::regenerated);
  const std::vector<double> b = chain.right_hand_sides(1);
  std::vector<double> x(b.size());
  std::vector<Entrant> entrants;
  const double before = restart_peak_bytes();
  Entrant& ours =
      entrants.emplace_back(Entrant{"Tricycle", make_tricycle(chain, settings.options)});
  ours.solver->solve(b, x, 1);
  ours.solver->factor();
  ours.solver->solve(b, x, 1);
  ours.figures["memory"] = peak_bytes() - before;
  ours.check(chain, b, x);
  return entrants;
}

void print_json(const Shape& shape, std::span<const Entrant> entrants) {
  std::printf(R"({"stages": %d, "bytes": %zu, "blas": "%s")", shape.stages, shape.bytes(),
              openblas_get_config());
  for (const Entrant& entrant : entrants) {
    std::printf(",\n \"%s\": ", entrant.name.c_str());
    const char* separator = "{";
    for (const auto& [name, value] : entrant.figures) {
      std::printf(R"(%s"%s": %.5g)", separator, name.c_str(), value);
      separator = ", ";
    }
    std::printf("}");
  }
  std::printf("}\n");
}

}  // namespace
}  // namespace dense_blocks

int main(int argc, char** argv) {
  using namespace dense_blocks;
  if (argc == 2 && std::string_view(argv[1]) == "--help") {
    std::fputs(kUsage, stdout);
    return 0;
  }
  try {
    const Settings settings = parse_settings({argv + 1, argv + argc});
    int words_for_petsc = 1;
    const tricycle::Environment environment(words_for_petsc, argv);
    print_json(settings.shape,
               settings.measure == "memory" ? measure_memory(settings) : measure_times(settings));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "dense_blocks: %s\n", error.what());
    return 1;
  }
  return 0;
}
