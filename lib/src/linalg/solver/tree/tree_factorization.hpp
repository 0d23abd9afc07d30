// Our own factorization for meshes, trees and wide cuts. Each rank condenses its own part, as in a
// chain. The rows that this keeps are eliminated in the tree of solver/tree/tree_plan.hpp, whose
// fronts are spread over rings of ranks from their assembly to the substitutions.
#pragma once

#include <memory>
#include <optional>

#include "solver/condensation/stage_elements.hpp"
#include "solver/reduction/trace.hpp"
#include "solver/tree/tree_factors.hpp"
#include "solver/tree/tree_inverse.hpp"

namespace tricycle::detail {

class TreeFactorization final : public Factorization {
 public:
  /// Not collective. The options are resolved, and delay the pivots of singular blocks.
  TreeFactorization(ScaledSystem& system, TreePlan plan, std::unique_ptr<Condensation> condensation,
                    const SolverOptions& options);

  Outcome factor(const Care& care, WorkVector* scratch) override;
  void forget_plan() override { condensation_->forget_plan(); }
  void solve(WorkVector& x, bool transposed) override;
  [[nodiscard]] int most_blocks() const override { return most_blocks_; }
  void solve_blocks(VectorBlocks x, bool transposed) override;
  double probe(WorkVector& scratch, std::uint64_t seed) override;
  void multiply_into(SignedLog& determinant) const override;
  [[nodiscard]] const Condensation* condensation_for_inverse() const override {
    return condensation_.get();
  }
  void invert_kept(KeptInverse& kept) override { inverter_.run(kept); }

 private:
  /// Puts what the condensation left into one front. Returns the number of delayed rows.
  int assemble_leaf();
  /// Collective. Takes this rank through its levels. It never throws: an error is put in `failure`.
  /// Once that is set, or the outcome is overwhelmed, the groups above this rank give up.
  void climb(int delayed, const PivotRule& rule, Outcome& outcome, std::exception_ptr& failure);
  void prepare_level(int l, std::array<int, 2> delayed);
  /// Returns the number of delayed rows, or nothing if the ring gave up.
  std::optional<int> factor_level(int l, const PivotRule& rule, TreePost& post, Outcome& outcome,
                                  std::exception_ptr& failure);
  /// An entry of what the child below level l left on this rank.
  [[nodiscard]] SchurEntry left_below(int l, int half, int row, int column) const;
  /// Collective. Replaces each -1 by the number of a null pivot of the tree.
  void name_null_pivots(std::vector<Index>& null_pivots);
  [[nodiscard]] double probe_tree(double* x, std::uint64_t seed);

  ScaledSystem& system_;
  TreePlan plan_;
  std::unique_ptr<Condensation> condensation_;
  int halves_;
  Trace trace_;
  std::function<bool()> stop_;
  StageElements stages_;
  StageElement opened_;
  /// For each kept slot, its place among the plan's slots; and the leaf's row for each of
  /// opened_'s.
  std::vector<int> planned_places_, leaf_places_;
  Front leaf_;
  /// A front is assembled while the one below it is still there. The leaf counts as level -1.
  std::array<WideFront, 2> fronts_;
  std::array<RawVector<double>, 2> storage_;
  ExtendAdd extend_add_;
  PanelRing ring_;
  TreeFactors factors_;
  LevelInverter inverter_;
  int most_blocks_ = 1;
};

}  // namespace tricycle::detail
