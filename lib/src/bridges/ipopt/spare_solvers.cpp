#include "ipopt/spare_solvers.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <mutex>

namespace tricycle::ipopt {
namespace {

constexpr int kMostSpares = 16;
constexpr Index kMostSpareBytes = Index{128} << 20;

struct Spares {
  Spares() {
    // A child must not inherit the lock from a thread that it does not have.
    const auto unlock = [] { get().turn.unlock(); };
    pthread_atfork([] { get().turn.lock(); }, unlock, unlock);
  }

  /// It is never destroyed, since a host may end its last run while the process exits.
  static Spares& get() {
    static Spares& spares = *new Spares;
    return spares;
  }

  std::mutex turn;
  /// The latest comes first, and the empty places last.
  std::array<std::unique_ptr<StepSolver>, kMostSpares> solvers;
};

}  // namespace

std::unique_ptr<StepSolver> solver_for(const LowerPattern& pattern) {
  Spares& spares = Spares::get();
  {
    const std::scoped_lock lock(spares.turn);
    auto& solvers = spares.solvers;
    const auto found = std::ranges::find_if(
        solvers, [&](const auto& solver) { return solver && solver->has_pattern(pattern); });
    if (found != solvers.end()) {
      std::rotate(found, found + 1, solvers.end());
      return std::move(solvers.back());
    }
  }
  return std::make_unique<StepSolver>(pattern);
}

void retire(std::unique_ptr<StepSolver> solver) noexcept {
  if (!solver || !solver->end_run() || solver->bytes() > kMostSpareBytes) return;
  Spares& spares = Spares::get();
  const std::scoped_lock lock(spares.turn);
  auto& solvers = spares.solvers;
  solvers.back() = std::move(solver);
  std::rotate(solvers.begin(), solvers.end() - 1, solvers.end());
  Index bytes = 0;
  for (std::unique_ptr<StepSolver>& spare : solvers) {
    if (spare && (bytes += spare->bytes()) > kMostSpareBytes) spare.reset();
  }
}

}  // namespace tricycle::ipopt
