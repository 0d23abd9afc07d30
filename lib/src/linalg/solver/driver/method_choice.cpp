#include "solver/driver/method_choice.hpp"

#include <array>
#include <cmath>

#include "core/text.hpp"
#include "solver/backends.hpp"
#include "solver/reduction/chain_factorization.hpp"

namespace tricycle::detail {
namespace {

// Times are counted in cycles, as in kernels/front_cost.hpp.
/// What a row costs in a factorization and a solve, outside our fronts, or in all with MUMPS.
constexpr double kOurRow = 100;
constexpr double kMumpsRow = 6000;
constexpr double kOurFlop = 0.1;
/// For a flop that MUMPS predicts, which leaves out delays.
constexpr double kMumpsFlop = 0.6;
/// MUMPS's speed-up on p ranks, as a power of p. On two it measures 1.0 to 1.4 on whole chains. A
/// single stage that is worth sharing has large fronts, which divide better.
constexpr double kMumpsScaling = 0.3;
constexpr double kSharedStageScaling = 0.6;
/// MUMPS's Schur complement against the pivoting kernel, on one rank.
constexpr double kMumpsKernel = 2;
constexpr double kWorthSharing = 1e9;

/// The flops of this rank's part of the partitioned reduction, with one step for each level above.
double chain_flops(const StageView& matrix) {
  struct Ends {
    double left, right, next_cut;
  };
  std::vector<Ends> ends;
  for (const StagePattern& pattern : matrix.patterns()) {
    const double right = pattern.count_of(Role::right) + pattern.count_of(Role::next);
    ends.push_back({static_cast<double>(pattern.count_of(Role::left)), right,
                    right + pattern.count_of(Role::passive)});
  }
  const int stages = matrix.local_stages();
  if (stages == 0) return 0;
  const auto of = [&](int stage) { return ends[matrix.pattern_index(stage)]; };
  const bool at_end =
      matrix.first_stage() == 0 || matrix.first_stage() + stages == matrix.owners().stages();
  const double carried = matrix.border_size() + (at_end ? 0 : of(0).left);
  double flops = elimination_flops(matrix.border_size(), 0);
  for (int stage = 1; stage < stages; ++stage) {
    flops += elimination_flops(of(stage - 1).next_cut, of(stage).right + carried);
  }
  const int parts = std::min(matrix.comm().size(), matrix.owners().stages());
  const double cut = of(stages - 1).next_cut;
  // The last cut to go has no neighbour, and those before it have one.
  for (int level = 0; level < std::ceil(std::log2(parts)); ++level)
    flops += elimination_flops(cut, std::min(level, 2) * carried);
  return flops;
}

/// Whether helpers would more than make up for MUMPS being the slower kernel.
bool sharing_pays(const StageView& matrix, double stage_flops) {
  const double group = static_cast<double>(matrix.comm().size()) / matrix.owners().stages();
  return matrix.symmetric() && stage_flops > kWorthSharing &&
         std::pow(group, kSharedStageScaling) > kMumpsKernel;
}

}  // namespace

MethodChoice choose_method(ScaledSystem& system, const SolverOptions& options) {
  const StageView& matrix = system.matrix();
  const Communicator& comm = system.comm();
  const bool symmetric = options.form == Form::symmetric;
  const Backends* backends = comm.backends();
  if (backends == nullptr && (options.method == Method::mumps || options.kernel == Kernel::mumps)) {
    throw InputError("MUMPS was asked for, but this build of Tricycle has none");
  }
  if (options.method == Method::mumps) {
    return {Method::mumps, "mumps was asked for",
            backends->mumps(system, options.mumps, symmetric)};
  }
  const bool automatic = options.method == Method::automatic;
  const bool mumps_allowed = backends != nullptr && automatic &&
                             options.kernel == Kernel::automatic &&
                             options.singular_blocks == SingularBlocks::delay;
  const bool one_rank = comm.size() == 1;
  // MUMPS can do no better on dense blocks than to sweep them.
  const bool dense = matrix.whole().dense() != nullptr;
  if (mumps_allowed && !one_rank && matrix.whole().owners().stages() == 1) {
    return {Method::mumps, matrix.whole().why_one_stage,
            backends->mumps(system, options.mumps, symmetric)};
  }

  std::unique_ptr<Condensation> condensation;
  comm.together([&] { condensation = std::make_unique<Condensation>(system, options); });
  const double form_factor = symmetric ? 1 : 2;
  const double stage_flops = form_factor * condensation->estimated_flops();
  const double ours =
      comm.max(form_factor * (condensation->estimated_cost() + kOurFlop * chain_flops(matrix)) +
               kOurRow * matrix.row_route().arrivals());

  SolverOptions chosen = options;
  std::string reason = concat(to_string(options.method), " was asked for");
  if (automatic) chosen.method = Method::partitioned;
  if (automatic && one_rank) {
    reason = "on one rank, partitioned takes every matrix";
  } else if (automatic) {
    const double speed_up = std::pow(comm.size(), kMumpsScaling);
    double theirs = kMumpsRow * static_cast<double>(matrix.order()) / speed_up;
    std::string bound = "at least ";
    // MUMPS's analysis is not cheap, so it runs only if MUMPS could win with no flops at all.
    if (mumps_allowed && !dense && ours > theirs) {
      auto mumps = backends->mumps(system, options.mumps, symmetric);
      theirs += kMumpsFlop * mumps->estimated_flops() / speed_up;
      bound.clear();
      if (theirs < ours) {
        return {Method::mumps,
                concat("the cuts are too wide or the stages too uneven: the estimated cost is ",
                       theirs, " cycles by mumps and ", ours, " by partitioned"),
                std::move(mumps)};
      }
    }
    reason = concat("the estimated cost is ", ours, " cycles by partitioned, which tcr and ycr ",
                    "cannot undercut, and ", bound, theirs, " by mumps");
  }

  if (options.kernel == Kernel::mumps ||
      (backends != nullptr && options.kernel == Kernel::automatic && !dense &&
       sharing_pays(matrix, comm.max(stage_flops)))) {
    condensation->use_mumps();
    reason += "; MUMPS condenses the stages, with the ranks that own none";
    if (comm.max(matrix.local_stages()) > StageKernel::kMostStages) {
      reason += concat(", but only the ", StageKernel::kMostStages, " largest of each rank");
    }
  } else {
    std::string explanation = condensation->explanation();
    const int first = matrix.owners().owner(0);
    if (!one_rank) comm.broadcast(explanation, first);
    reason += concat("; ", one_rank ? "" : concat("on rank ", first, " "), explanation);
  }
  return {chosen.method, reason,
          std::make_unique<ChainFactorization>(system, std::move(condensation), chosen)};
}

MethodChoice choose_fallback(ScaledSystem& system, SolverOptions options, Method failed) {
  options.method = failed == Method::mumps ? Method::partitioned : Method::mumps;
  options.kernel = Kernel::automatic;
  return choose_method(system, options);
}

}  // namespace tricycle::detail
