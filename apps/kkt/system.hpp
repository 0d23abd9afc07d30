#pragma once

#include <optional>
#include <vector>

#include "common/program.hpp"
#include "io/system_files.hpp"
#include "kkt/arguments.hpp"
#include "kkt/run.hpp"
#include "tricycle/matrix.hpp"

namespace tricycle::app {

/// The linear system that the command line names.
struct KktSystem {
  std::optional<BlockTridiagonalMatrix> matrix;
  /// Kept so that a repeated run takes in its values as an application would.
  std::vector<double> values;
  detail::RowShare rows;
  detail::Vectors rhs;

  /// Collective. Reads or generates it, and notes its sizes and the time taken in `run`.
  KktSystem(const Communicator& comm, const KktArguments& arguments, KktRun& run);

 private:
  void read(const Communicator& comm, const KktArguments& arguments, KktRun& run);
  void generate(const Communicator& comm, const KktArguments& arguments, KktRun& run);
};

}  // namespace tricycle::app
