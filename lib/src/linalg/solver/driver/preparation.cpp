#include "solver/driver/preparation.hpp"

#include <cmath>

#include "core/interrupt.hpp"
#include "core/text.hpp"
#include "structure/dissection.hpp"

namespace tricycle::detail {
namespace {

// Costs are in cycles, as in kernels/front_cost.hpp.
/// Below this, about a millisecond, nothing is worth a dissection.
constexpr double kCostWorthDividing = 3e6;
/// Sending a value to its rank in the twin.
constexpr double kMovedEntry = 4;
/// The graph is gathered on one rank, which counts its edges by int.
constexpr Index kMostEntries = Index{1} << 30;

/// Collective.
std::unique_ptr<Preparation> take_in(const std::shared_ptr<const StagedMatrix>& matrix,
                                     const SolverOptions& options,
                                     StageView::Stages stages = StageView::Stages::one_a_rank) {
  std::unique_ptr<Preparation> prepared;
  matrix->comm().together([&] { prepared = std::make_unique<Preparation>(matrix); });
  prepared->take_in(stages, options.threads);
  return prepared;
}

/// Dissects a matrix, again if the ranks' work turns out uneven.
class Divider {
 public:
  /// Collective, as are the other functions.
  Divider(const std::shared_ptr<const StagedMatrix>& given, const SolverOptions& options)
      : given_(given), comm_(given->comm()), options_(options) {
    comm_.cautiously([&] {
      const std::vector<Position> entries =
          gather_on_first_rank(comm_, given->positions_in_chain_order());
      if (comm_.rank() != 0) return;
      graph_ = Graph(static_cast<int>(given->order()), entries);
      work_.assign(graph_.order(), 1);
    });
  }

  /// The cheapest division that was found, if it costs less than `to_beat`.
  std::unique_ptr<Preparation> run(double to_beat) {
    constexpr int kMostTries = 3;
    // Another try costs an analysis, so it must promise a tenth of each factorization.
    constexpr double kUneven = 1.1;
    std::unique_ptr<Preparation> best;
    std::shared_ptr<StagedMatrix> best_twin;
    for (int attempt = 0; attempt < kMostTries; ++attempt) {
      const std::shared_ptr<StagedMatrix> twin = divide();
      std::unique_ptr<Preparation> tried = take_in(twin, options_);
      const double moving = kMovedEntry * comm_.max(count(twin->entries()));
      tried->choice = choose_tree(*tried->system, options_, to_beat - moving);
      if (!tried->choice.factorization) break;
      const Load load = tried->choice.load;
      if (load.busiest + moving < to_beat) {
        to_beat = load.busiest + moving;
        best = std::move(tried);
        best_twin = twin;
      }
      if (load.most_condensation < kUneven * load.mean_condensation) break;
      reweigh(load);
    }
    if (best) given_->adopt_twin(best_twin);
    return best;
  }

 private:
  std::shared_ptr<StagedMatrix> divide() {
    comm_.cautiously([&] {
      throw_if_stopped(options_.stop);
      if (comm_.rank() == 0) homes_ = dissect(graph_, work_, comm_.size());
      comm_.broadcast(homes_, 0);
    });
    std::unique_ptr<Transport> transport = comm_.duplicate();
    std::shared_ptr<StagedMatrix> twin;
    comm_.together([&] { twin = std::make_shared<StagedMatrix>(std::move(transport), *given_); });
    twin->divide(*given_, homes_);
    return twin;
  }

  /// Spreads the cost that each rank had over its rows. A part's cost grows faster than its rows,
  /// so the whole correction would overshoot.
  void reweigh(const Load& load) {
    constexpr double kDamping = 0.7;
    constexpr double kMostChange = 8;
    comm_.cautiously([&] {
      const double excess = load.condensation / load.mean_condensation;
      const std::vector<double> factors =
          comm_.all_gather(std::pow(std::clamp(excess, 1 / kMostChange, kMostChange), kDamping));
      for (std::size_t row = 0; row < work_.size(); ++row) work_[row] *= factors[homes_[row].rank];
    });
  }

  const std::shared_ptr<const StagedMatrix>& given_;
  const Communicator& comm_;
  const SolverOptions& options_;
  /// These two are on rank 0 alone.
  Graph graph_;
  std::vector<double> work_;
  std::vector<RowHome> homes_;
};

/// Whether a chain leaves so little to gain that no other way is tried.
bool is_narrow_and_even(const Load& load) {
  constexpr double kNarrow = 0.02;
  constexpr double kEven = 1.25;
  return load.busiest < kCostWorthDividing ||
         (load.most_reduction < kNarrow * load.busiest &&
          load.most_condensation < kEven * load.fair_condensation);
}

}  // namespace

void Preparation::take_in(StageView::Stages stages, int threads) {
  view.emplace(*matrix, stages);
  matrix->comm().together([&] { system.emplace(*view, threads); });
  system->refresh();
  system->match(MatchingEffort::usual);
}

std::unique_ptr<Preparation> prepare(const std::shared_ptr<const StagedMatrix>& matrix,
                                     const SolverOptions& options) {
  const Communicator& comm = matrix->comm();
  // The analysis may order the rows freely unless the options name a treatment of the stages.
  const bool free = options.method == Method::automatic && options.kernel != Kernel::mumps &&
                    options.singular_blocks == SingularBlocks::delay;
  std::unique_ptr<Preparation> given;
  const auto analyse_given = [&] {
    if (!given) {
      given = take_in(matrix, options,
                      free || options.method == Method::mumps ? StageView::Stages::one_a_rank
                                                              : StageView::Stages::as_given);
    }
    comm.cautiously([&] { given->choice = choose_method(*given->system, options); });
  };
  if (!free || comm.size() == 1) {
    analyse_given();
    return given;
  }
  if (const std::shared_ptr<const StagedMatrix> twin = matrix->twin()) {
    std::unique_ptr<Preparation> divided = take_in(twin, options);
    divided->choice = choose_tree(*divided->system, options, HUGE_VAL);
    return divided;
  }

  // A large single stage is not analysed on one rank only to be divided. But a dissection cannot
  // see the structure of a matrix whose equations have to be matched to its unknowns first.
  constexpr Index kSurelyWorthDividing = 100000;
  const Index entries = comm.sum<Index>(std::ssize(matrix->entries()));
  const bool divisible = matrix->dense() == nullptr && entries + matrix->order() < kMostEntries;
  bool compares = !divisible || matrix->owners().stages() > 1 || entries < kSurelyWorthDividing;
  if (!compares && !matrix->symmetric()) {
    given = take_in(matrix, options);
    compares = comm.any(given->system->equations().moves_rows());
    if (!compares) given.reset();
  }
  double to_beat = HUGE_VAL;
  if (compares) {
    analyse_given();
    if (!divisible || is_narrow_and_even(given->choice.load)) return given;
    to_beat = given->choice.load.busiest;
    // An analysis this uneven is unlikely to be needed again, so it makes room for the dissection.
    if (to_beat > 2 * given->choice.load.mean_condensation) given.reset();
  }
  std::unique_ptr<Preparation> divided = Divider(matrix, options).run(to_beat);
  if (!divided && !given) analyse_given();
  comm.together([&] {
    if (!divided) {
      given->choice.reason += "; a dissection would cost more";
    } else {
      divided->choice.reason.insert(
          0, compares && matrix->owners().stages() > 1
                 ? concat("the cuts are wide or the stages uneven, at an estimated cost of ",
                          to_beat, " cycles; ")
                 : matrix->why_one_stage + "; ");
    }
  });
  return divided ? std::move(divided) : std::move(given);
}

}  // namespace tricycle::detail
