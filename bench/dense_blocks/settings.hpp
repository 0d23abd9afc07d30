// The command line of the program dense_blocks.
#pragma once

#include <span>
#include <string>

#include "dense_blocks/chain.hpp"
#include "tricycle/options.hpp"

namespace dense_blocks {

inline constexpr const char* kUsage = R"(Usage: dense_blocks [--OPTION VALUE]...
Times the solvers on one chain, and prints their best processor seconds as JSON.

  --order N       the order of a block (64)
  --kind K        definite, indefinite or nonsymmetric (definite)
  --megabytes M   the size of all blocks together, but there are at least 6 stages (24)
  --only NAME     Tricycle, OpenBLAS or BLASFEO (all)
  --measure WHAT  set_up, factor, solve or many_solves (all four); or memory, which is Tricycle's
  --rounds N      how often each measure is taken (5)
  --seconds S     a measure ends early once it has had this long and two rounds (no limit)
  --method M      Tricycle's method, such as tcr or ycr (its default)
  --blasfeo FILE  the sweeps on BLASFEO, as the suite dense-blocks builds them (left out)
)";

struct Settings {
  Shape shape{Kind::definite, 64, 0};
  /// Empty for all.
  std::string only, measure;
  int rounds = 5;
  double seconds = 1e9;
  std::string blasfeo;
  tricycle::SolverOptions options;
};

/// Throws an exception that names the option, if one is unknown or has a bad value.
Settings parse_settings(std::span<char* const> words);

}  // namespace dense_blocks
