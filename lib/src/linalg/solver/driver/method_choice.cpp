#include "solver/driver/method_choice.hpp"

#include <array>
#include <cmath>

#include "core/text.hpp"
#include "kernels/front_cost.hpp"
#include "solver/backends.hpp"
#include "solver/reduction/chain_factorization.hpp"
#include "solver/tree/tree_factorization.hpp"

namespace tricycle::detail {
namespace {

// Times are counted in cycles, as in kernels/front_cost.hpp.
/// What a row costs in a factorization and a solve, outside the fronts.
constexpr double kRowCost = 100;
/// MUMPS's speed-up on p ranks that share one large stage, as a power of p.
constexpr double kSharedStageScaling = 0.6;
/// MUMPS's Schur complement against the pivoting kernel, on one rank.
constexpr double kMumpsKernel = 2;
constexpr double kWorthSharing = 1e9;
/// A reduction that costs less than this has no front that several ranks could share.
constexpr double kWideReduction = 1e6;

/// The cost of this rank's part of the partitioned reduction, with one step for each level above.
double chain_cost(const StageView& matrix) {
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
  double cost = single_time(matrix.border_size(), 0);
  for (int stage = 1; stage < stages; ++stage) {
    cost += single_time(of(stage - 1).next_cut, of(stage).right + carried);
  }
  const int parts = std::min(matrix.comm().size(), matrix.owners().stages());
  const double cut = of(stages - 1).next_cut;
  // The last cut to go has no neighbour, and those before it have one.
  for (int level = 0; level < std::ceil(std::log2(parts)); ++level)
    cost += single_time(cut, std::min(level, 2) * carried);
  return cost;
}

/// Whether helpers would more than make up for MUMPS being the slower kernel.
bool sharing_pays(const StageView& matrix, double stage_flops) {
  const double group = static_cast<double>(matrix.comm().size()) / matrix.owners().stages();
  return matrix.symmetric() && stage_flops > kWorthSharing &&
         std::pow(group, kSharedStageScaling) > kMumpsKernel;
}

/// LU takes twice the work of L D L^T.
double form_factor(const SolverOptions& options) {
  return options.form == Form::symmetric ? 1 : 2;
}

/// Collective. `reduction` is what this rank spends with the others, if the form is symmetric.
Load load_of(const ScaledSystem& system, const Condensation& condensation, double reduction,
             const SolverOptions& options) {
  const Communicator& comm = system.comm();
  const double own = form_factor(options) * condensation.estimated_cost() +
                     kRowCost * system.matrix().row_route().arrivals();
  reduction *= form_factor(options);
  const bool inner = comm.rank() > 0 && comm.rank() + 1 < comm.size();
  std::array list{own, inner ? own : 0, own, reduction};
  comm.sum_and_max(list, 2);
  const double mean = list[0] / comm.size();
  return {list[2] + list[3], list[3], own,
          list[2],           mean,    std::max(mean, list[1] / std::max(comm.size() - 2, 1))};
}

/// Collective. How the first rank that has a stage ordered its rows.
std::string explain(const ScaledSystem& system, const Condensation& condensation) {
  std::string explanation = condensation.explanation();
  if (system.comm().size() == 1) return explanation;
  const int first = system.matrix().owners().owner(0);
  system.comm().broadcast(explanation, first);
  return concat("on rank ", first, " ", explanation);
}

/// Collective.
MethodChoice by_tree(ScaledSystem& system, TreePlan plan,
                     std::unique_ptr<Condensation> condensation, const SolverOptions& options) {
  const Load load = load_of(system, *condensation, plan.cost(), options);
  std::string reason = concat(system.matrix().whole().division() != nullptr
                                  ? "the matrix is dissected, and its separators"
                                  : "the cuts are wide, so they",
                              " are spread over groups of ranks, at an estimated cost of ",
                              load.busiest, " cycles; ", explain(system, *condensation));
  return {Method::partitioned, std::move(reason),
          std::make_unique<TreeFactorization>(system, std::move(plan), std::move(condensation),
                                              options),
          load};
}

}  // namespace

MethodChoice choose_tree(ScaledSystem& system, const SolverOptions& options, double to_beat) {
  MethodChoice choice;
  system.comm().cautiously([&] {
    TreePlan plan(system);
    if (system.comm().max(form_factor(options) * plan.cost()) >= to_beat) return;
    choice =
        by_tree(system, std::move(plan), std::make_unique<Condensation>(system, options), options);
  });
  return choice;
}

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
  std::unique_ptr<Condensation> condensation;
  comm.together([&] { condensation = std::make_unique<Condensation>(system, options); });
  const Load load = load_of(system, *condensation, chain_cost(matrix), options);
  // The stages of each rank are merged if the analysis is free to treat them as it likes.
  const bool free = automatic && matrix.merged();
  if (free && comm.size() > 1 && load.most_reduction > kWideReduction) {
    TreePlan plan(system);
    if (comm.max(form_factor(options) * plan.cost()) < load.most_reduction)
      return by_tree(system, std::move(plan), std::move(condensation), options);
  }

  SolverOptions chosen = options;
  std::string reason = concat(to_string(options.method), " was asked for");
  if (automatic) {
    chosen.method = Method::partitioned;
    reason = comm.size() == 1 ? "on one rank, partitioned takes every matrix"
                              : concat("the estimated cost is ", load.busiest,
                                       " cycles by partitioned, which tcr and ycr cannot undercut");
    if (comm.size() > 1 && matrix.whole().owners().stages() == 1)
      reason = concat(matrix.whole().why_one_stage, "; one rank takes it all, and ", reason);
  }
  // MUMPS can do no better on dense blocks than to sweep them.
  const bool may_share = !free && backends != nullptr && options.kernel == Kernel::automatic &&
                         matrix.whole().dense() == nullptr;
  if (options.kernel == Kernel::mumps ||
      (may_share &&
       sharing_pays(matrix, comm.max(form_factor(options) * condensation->estimated_flops())))) {
    condensation->use_mumps();
    reason += "; MUMPS condenses the stages, with the ranks that own none";
    if (comm.max(matrix.local_stages()) > StageKernel::kMostStages) {
      reason += concat(", but only the ", StageKernel::kMostStages, " largest of each rank");
    }
  } else {
    reason += "; " + explain(system, *condensation);
  }
  return {chosen.method, reason,
          std::make_unique<ChainFactorization>(system, std::move(condensation), chosen), load};
}

MethodChoice choose_fallback(ScaledSystem& system, SolverOptions options, Method failed) {
  options.method = failed == Method::mumps ? Method::partitioned : Method::mumps;
  options.kernel = Kernel::automatic;
  return choose_method(system, options);
}

}  // namespace tricycle::detail
