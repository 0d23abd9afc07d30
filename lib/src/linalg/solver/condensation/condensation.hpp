// Eliminates the interior I of each of this rank's stages, which leaves a Schur complement on its
// interface B, the rows that touch other stages or the border:
//
//     | A_II  A_IB |      leaves      - A_BI A_II^-1 A_IB
//     | A_BI       |
//
// The interiors of all the stages form one assembly forest, so that their fronts share the lanes.
// No rank talks to another, unless MUMPS does the work.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "analysis/analysis.hpp"
#include "kernels/multifrontal.hpp"
#include "solver/backends.hpp"
#include "solver/factorization.hpp"
#include "solver/scaled_system.hpp"

namespace tricycle::detail {

class Condensation {
 public:
  /// Not collective. Unless the kernel is MUMPS, it orders the rows, with the system's partners.
  /// If `given_plan` is set, the tree comes from that.
  Condensation(const ScaledSystem& system, const SolverOptions& options,
               std::function<Analysis()> given_plan = {});

  /// Without delays, as kernels/front_cost.hpp counts.
  [[nodiscard]] double estimated_cost() const { return tree_ ? tree_->planned_time() : 0; }
  [[nodiscard]] double estimated_flops() const { return flops_; }
  [[nodiscard]] const std::string& explanation() const { return explanation_; }
  /// Collective. From now on MUMPS condenses the stages, with help from ranks that own none.
  void use_mumps();
  /// The next factorization orders the rows afresh.
  void forget_plan() { tree_.reset(); }

  /// Clears the vector, if there is one, and gives each rank random numbers of its own.
  [[nodiscard]] Multifrontal::Probe start_probe(WorkVector* scratch, std::uint64_t seed) const;
  /// Adds this rank's share to `outcome`.
  /// Returns whether the probe ran, which it does not through MUMPS.
  bool factor(const Care& care, Multifrontal::Probe probe, Outcome& outcome);
  /// Valid until the next call of `factor`.
  [[nodiscard]] Remainder remainder(int stage) const;

  /// See Multifrontal::substitute. MUMPS takes no blocks and no probes.
  double substitute(Sweep sweep, VectorBlocks x, bool transposed = false, std::uint64_t seed = 0);
  [[nodiscard]] bool mumps_in_use() const { return mumps_in_use_; }
  [[nodiscard]] const Multifrontal& tree() const { return *tree_; }
  [[nodiscard]] const EquationOrder& equations() const { return equations_; }
  void multiply_into(SignedLog& determinant) const;

 private:
  void plan();
  [[nodiscard]] Analysis analyse_entries(bool lanes) const;
  [[nodiscard]] std::vector<int> given_stages() const;
  void sort_roots_by_stage();
  void add_to(Outcome& outcome);

  const ScaledSystem& system_;
  std::function<Analysis()> given_plan_;
  Kernel kernel_;
  std::function<bool()> stop_;
  std::optional<Multifrontal> tree_;
  /// The tree is that of the matrix with its equations in this order.
  EquationOrder equations_;
  std::vector<double> moved_;
  double flops_ = 0;
  std::string explanation_;
  int new_plans_ = 0;
  std::unique_ptr<StageKernel> mumps_;
  bool mumps_in_use_ = false;
  /// The stages that the tree leaves to MUMPS.
  std::vector<char> by_mumps_;
  /// What the roots of the tree left, by stage and in the stage's own variables.
  std::vector<Remainder::Block> blocks_;
  std::vector<int> delayed_;
  std::vector<int> first_block_, first_delayed_;
  Arena<int> variables_;
};

}  // namespace tricycle::detail
