#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "problem/context.hpp"
#include "problem/nlp.hpp"
#include "solver/embedded_solver.hpp"

namespace tricycle::detail {

/// The matrix of a Newton step, thesis (3.8):
///
///     | W + D_x   J^T |
///     | J         D_c |
///
/// Its vectors are pairs in the problem's own indices. All functions but the accessors are
/// collective.
class KktMatrix {
 public:
  struct Values {
    In hessian;  ///< Empty for zero.
    In jacobian;
    In variable_diagonal;
    In constraint_diagonal;
    /// For each constraint, whether its row of J counts as zero. Empty if none does.
    std::span<const char> zeroed;
    /// Whether the caller shifts the matrix if its inertia is wrong. The same on all ranks.
    bool will_shift = false;
  };

  struct Factors {
    Inertia inertia;
    /// How many null pivots are variables, and how many constraints, over all ranks.
    Index null_variables = 0, null_constraints = 0;
    /// This rank's null constraints.
    std::vector<int> null_rows;
  };

  /// A matrix with the problem's pattern: from the context's cache if it is there.
  static std::shared_ptr<KktMatrix> of(const Nlp& nlp, Context& context);
  KktMatrix(const Nlp::Shape& shape, const Communicator& comm, std::uint64_t fingerprint);

  [[nodiscard]] Index variables() const { return total_variables_; }
  [[nodiscard]] Index constraints() const { return total_rows_ - total_variables_; }

  /// Nothing if a value has overflowed. Throws Interrupted if the context wants to stop.
  std::optional<Factors> factor(const Nlp::Shape& shape, const Values& values, Context& context);
  /// Replaces a right-hand side by the solution, ghosts included. The equations of null pivots are
  /// left out. Returns false if the rest could not be solved accurately.
  bool solve(const Nlp::Shape& shape, Vector& x, Vector& lambda, Context& context);

 private:
  void funnel_corner(const Nlp::Shape& shape, const Communicator& comm, Index rows_on_first);
  [[nodiscard]] Out diagonal();
  void analyse(const Nlp::Shape& shape, Context& context);
  Factors factor_as_set(const Values& values, Context& context);
  bool adapt_null_tolerance(const Factors& factors, const Context& context);
  bool waives_check(const EmbeddedSolver::Pivots& pivots);
  void note_fallback(Context& context);

  std::uint64_t fingerprint_;
  std::vector<int> own_variables_, own_constraints_;
  Index first_row_ = 0;
  Index total_variables_ = 0;
  Index total_rows_ = 0;
  /// How many factors in a row have passed the solver's check, or were spared it for that reason.
  int checks_passed_ = 0;
  bool keeps_small_pivots_ = false;
  int fine_tries_ = 0;  ///< How often the null tolerance has been lowered.
  /// The Hessian's entries between rank 0's variables that this rank adds to, and their way there.
  std::vector<int> corner_entries_;
  Funnel corner_;
  /// The Hessian, the Jacobian, the diagonal, and on rank 0 what comes out of the funnel.
  Vector values_;
  Vector vector_;
  std::optional<EmbeddedSolver> solver_;
  /// That of the solve that is using the matrix, which the solver asks whether to stop.
  Context* context_ = nullptr;
};

}  // namespace tricycle::detail
