#include "mpcc/homotopy.hpp"

#include <array>
#include <utility>

#include "core/text.hpp"
#include "mpcc/branch.hpp"
#include "mpcc/polish.hpp"
#include "mpcc/reformulation.hpp"
#include "mpcc/soft_rows.hpp"

namespace tricycle::detail {
namespace {

struct Schedule {
  double stiffness;  ///< The first.
  double fall;       ///< Of epsilon, while the switches are being decided.
  double lag;        ///< Epsilon falls only if the residuals are within this times it.
};
/// In the order of Course.
constexpr std::array<Schedule, 3> kSchedules{{{1e2, 3.1623, 1}, {10, 10, 0.1}, {1e4, 3.1623, 1}}};

/// Down to this epsilon the switches are still being decided. Below it, it falls by tenths.
constexpr double kDecided = 2e-3;
constexpr double kLastEpsilon = 2e-8;
/// Smaller residuals do not hold epsilon back.
constexpr double kSmallResidual = 1e-4;
/// A problem on the path that takes longer ends it.
constexpr int kLongLeg = 500;
constexpr int kLongLanding = 50;
constexpr int kMostLandingRounds = 6;

/// The factors that the settings give at x. They are kept along the whole path, so that mu and the
/// stiffness keep their meaning.
Nlp::Shape::Factors factors_at(const Mpcc& mpcc, In x) {
  const StandardForm form(mpcc.nlp, mpcc.context.comm, mpcc.settings, x);
  Nlp::Shape::Factors factors;
  if (mpcc.settings.nlp_scaling_method == Scaling::user) factors = mpcc.nlp.shape().user_scaling;
  factors.objective = form.objective_scale();
  factors.constraints.assign(form.origins().scales.begin(), form.origins().scales.end());
  return factors;
}

class Path {
 public:
  Path(const Mpcc& mpcc, const Point& start, const Schedule& schedule)
      : mpcc_(mpcc),
        context_(mpcc.context),
        factors_(factors_at(mpcc, start.x)),
        schedule_(schedule),
        stiffness_(schedule.stiffness) {
    run_.point = start;
    if (!mpcc.settings.warm_start_init_point) std::ranges::fill(run_.point.lambda, 0);
  }

  Candidate follow(double ceiling) {
    if (close_pairs(ceiling) && land()) return finish(mpcc_, std::move(run_));
    if (const std::optional<Ending> limit = context_.limit_reached(mpcc_.settings.max_iter)) {
      run_.ending = *limit;
    } else if (run_.ending.cause != Cause::not_finite) {
      run_.ending = {Status::failed, "no complementary point was found", Cause::restoration};
    }
    return {mpcc_, std::move(run_)};
  }

 private:
  /// Lowers epsilon to its last value. Returns false if the rows do not follow, or the objective
  /// passes the ceiling.
  bool close_pairs(double ceiling) {
    Reformulation relaxed(mpcc_.nlp, context_.comm, MpccMethod::reg, 1);
    SoftRows soft(relaxed, factors_);
    Settings settings = mpcc_.settings;
    // The residuals of the last two rounds, if those were at this epsilon.
    double last = HUGE_VAL;
    double before_last = HUGE_VAL;
    for (double epsilon = 1;;) {
      context_.print(5, concat("\nEpsilon is ", epsilon, ", and the stiffness ", stiffness_));
      relaxed.set_epsilon(epsilon);
      settings.tol = std::max(mpcc_.settings.tol, std::min(1e-3, epsilon));
      settings.constr_viol_tol = settings.compl_inf_tol = settings.dual_inf_tol = HUGE_VAL;
      if (!solve(soft, settings.limited(context_, kLongLeg)) || run_.ending.met_limit())
        return false;
      if (residual_ > std::max(schedule_.lag * epsilon, kSmallResidual)) {
        if (residual_ > 0.7 * before_last) return false;
        before_last = std::exchange(last, residual_);
        stiffness_ *= 10;
      } else {
        // From here on the objective mostly rises.
        if (epsilon < kDecided && context_.comm.sum(relaxed.objective(run_.point.x)) > ceiling)
          return false;
        if (epsilon < kLastEpsilon) return true;
        last = before_last = HUGE_VAL;
        const double fall = epsilon > kDecided ? schedule_.fall : 10;
        epsilon /= fall;
        if (residual_ > 0.3 * schedule_.lag * epsilon) stiffness_ *= fall;
      }
      const double mu = std::min(mpcc_.settings.mu_init, epsilon / 10);
      settings = mpcc_.settings.warm(mu, mu / 10);
    }
  }

  /// Solves the nearest branch. Returns false if its rows cannot be made to hold.
  bool land() {
    BranchNlp branch(mpcc_.nlp, nearest_branch(mpcc_.nlp, run_.point.x));
    SoftRows soft(branch, factors_);
    run_.point.resize(branch.variables(), branch.constraints());
    const Settings& given = mpcc_.settings;
    for (int round = 0; round < kMostLandingRounds; ++round, stiffness_ *= 10) {
      context_.print(5, concat("\nOn the nearest branch, with the stiffness ", stiffness_));
      const double mu = round == 0 ? 1e-7 : 1e-9;
      if (!solve(soft, given.warm(mu, mu).limited(context_, kLongLanding))) return false;
      if (run_.ending.solved() && residual_ <= given.tol) return true;
    }
    if (run_.ending.solved())
      run_.ending = {Status::acceptable, "solved to the acceptable tolerances"};
    return run_.ending.solved() && residual_ <= given.acceptable_tol;
  }

  /// Goes on from the last point. Returns false if the new one is no use to go on from.
  bool solve(SoftRows& soft, Settings settings) {
    settings.nlp_scaling_method = Scaling::user;
    settings.obj_scaling_factor = 1;
    settings.further_steps = 0;
    settings.second_order_test = false;
    run_.point.resize(soft.variables(), soft.constraints());
    soft.set_price(stiffness_, run_.point.lambda);
    run_ = solve_nlp(soft, context_, settings, run_.point);
    residual_ = context_.comm.max(soft.largest_residual(run_.point.x));
    const Ending& ending = run_.ending;
    return !context_.limit_reached(mpcc_.settings.max_iter) && ending.status != Status::diverging &&
           ending.cause != Cause::runaway && ending.cause != Cause::not_finite;
  }

  const Mpcc& mpcc_;
  Context& context_;
  Nlp::Shape::Factors factors_;
  Schedule schedule_;
  double stiffness_;
  Run run_;
  double residual_ = 0;
};

}  // namespace

Candidate solve_by_homotopy(const Mpcc& mpcc, const Point& start, Course course, double ceiling) {
  return Path(mpcc, start, kSchedules.at(static_cast<std::size_t>(course))).follow(ceiling);
}

}  // namespace tricycle::detail
