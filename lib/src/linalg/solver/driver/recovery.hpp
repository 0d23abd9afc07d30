// What to do when a factorization is not good enough. The driver names a symptom, and gets the
// first remedy in its row that is still open for this matrix:
//
//     symptom       remedies, in order
//     ------------  ------------------------------------------------------------------
//     overrun       undo_tightening, replan, relax, switch_method, lift_allowance
//     null_pivots   rescale
//     doubt         rescale, leave_mumps, tighten, drop_row, raise_null_tolerance, keep_rows
//     stall         change_shift, tighten, try_other_method
//     drift         replan
//     rough         tighten, try_other_method, switch_method
//
// Each remedy can be taken only a few times, and each attempt has an allowance of cost and memory,
// and doubt may cost only a few factorizations, so the recovery of one matrix is bounded. A
// threshold or method that two matrices in a row ended with becomes a habit: the next ones start
// from it, and only every 16th from the options. Doubt that two in a row could not settle is
// likewise left unsettled.
//
// This class does no numerical work and no communication. It is the same on all ranks.
#pragma once

#include <string>

#include "kernels/pivots.hpp"
#include "tricycle/options.hpp"

namespace tricycle::detail {

enum class Symptom {
  overrun,      ///< Delays used up the allowance, or shifted factors overflowed.
  null_pivots,  ///< Rows were dropped, which may only look small in these scales.
  doubt,        ///< A pivot could be rounding error, and the factors failed their check.
  stall,        ///< Refinement did not reach the tolerance.
  drift,        ///< The scales, kept from earlier values, are far from those of the present ones.
  rough         ///< The factors are accurate only with refinement, and the result can have none.
};

enum class Remedy {
  none,
  rescale,               ///< Match thoroughly, and factor again if a scale changed.
  replan,                ///< Match and order the rows for the present values.
  tighten,               ///< The next higher pivot threshold.
  undo_tightening,       ///< Back to the last threshold, and no higher.
  relax,                 ///< A threshold that delays almost nothing.
  lift_allowance,        ///< Without MUMPS, the last resort is to pay for the delays.
  drop_row,              ///< Leave out the largest row of a null vector that the check found.
  raise_null_tolerance,  ///< Drop the smallest pivots.
  keep_rows,             ///< Raising the null tolerance did not help, so take it back.
  change_shift,          ///< Another shift of slack regularization.
  switch_method,         ///< Between our own factorization and MUMPS.
  leave_mumps,           ///< The same, only away from MUMPS.
  try_other_method       ///< The same, once, and to MUMPS only if that cannot take long.
};

class Recovery {
 public:
  /// What the last attempt found.
  struct Evidence {
    double smallest_pivot = 1;
    Index null_pivots = 0;
    bool shifted = false;
    /// As kernels/front_cost.hpp counts, on the busiest rank.
    double cost = 0, planned_cost = 0;
    double growth = 1e10;
    bool found_null_vector = false;
  };

  /// The options are resolved; `first` is the method that the analysis chose.
  Recovery(const SolverOptions& options, Method first, bool has_mumps);

  /// Begins a matrix. `planned` says whether the rows were ordered for these very values. Returns
  /// whether to replan first, because delays are about to cost more than planning does.
  bool begin(bool planned);
  /// Changes care() and switched() as the remedy asks. Rescaling, replanning and dropping rows are
  /// the caller's.
  Remedy treat(Symptom symptom, const Evidence& evidence);
  /// Notes how the first factors of a matrix, or those after a stall, came out.
  void conclude(const Evidence& evidence, bool in_doubt);

  [[nodiscard]] const Care& care() const { return state_.care; }
  /// Whether to use the other method than the first.
  [[nodiscard]] bool switched() const { return state_.switched; }
  /// What differs from the options, in words; empty if nothing does.
  [[nodiscard]] const std::string& story() const { return story_; }
  /// How many things the story tells of.
  [[nodiscard]] int fallbacks() const { return fallbacks_; }

  struct State {
    Care care;
    bool switched = false;
  };
  [[nodiscard]] State state() const { return state_; }
  /// Goes back to an earlier state of this matrix.
  void restore(const State& state, const std::string& why);

 private:
  /// What has been used up on the present matrix.
  struct Tried {
    bool rescale = false, replan = false, relax = false, other_method = false;
    bool tightening_ended = false, null_tolerance_ended = false;
    int shifts = 0, drops = 0;
    double cost = 0;  ///< Of the attempts that ended in doubt.
  };

  [[nodiscard]] bool on_mumps() const { return (first_ == Method::mumps) != state_.switched; }
  [[nodiscard]] bool is_open(Remedy remedy, Symptom symptom, const Evidence& evidence) const;
  /// Returns what was done, in words, if it is a fallback.
  std::string apply(Remedy remedy, const Evidence& evidence);
  void tell(const std::string& what);

  Care usual_;
  Method asked_, first_;
  bool has_mumps_, slack_, fixed_shift_;
  State state_;
  Tried tried_;
  std::string story_;
  int fallbacks_ = 0;

  // What is carried from one matrix to the next.
  int habit_streak_ = 0;
  int doubt_streak_ = 0;
  bool ended_in_doubt_ = false;
  /// The null pivots before this matrix was rescaled. If that removed none, later ones wait for it.
  Index nulls_before_ = 0;
  int rescale_wait_ = 0, next_rescale_wait_ = 0;
  double usual_cost_ = 0;  ///< Of the present plan; 0 until it has run.
  /// What delays have cost in multiples of that: in all, and in the last factorization.
  double wasted_ = 0, last_waste_ = 0;
  double patience_;
};

}  // namespace tricycle::detail
