#pragma once

#include "mpcc/pairs.hpp"

namespace tricycle::detail {

/// What a branch does to the two bounds of a pair: which side it holds at its bound, and whether it
/// takes the bound off the other.
enum class Hold : char { y, z, neither, y_and_free_z, z_and_free_y };
using Branch = std::vector<Hold>;

/// The branch that holds the smaller side of each pair.
inline Branch nearest_branch(const PairedNlp& nlp, In x) {
  Branch branch;
  for (const Pair& pair : nlp.pairs())
    branch.push_back(pair.y.at(x) <= pair.z.at(x) ? Hold::y : Hold::z);
  return branch;
}

/// Collective. The variables with the bounds that a branch gives them.
inline Items variables_on(const Branch& branch, const PairedNlp& inner) {
  Items variables = inner.shape().variables;
  for (std::size_t k = 0; k < branch.size(); ++k) {
    if (branch[k] == Hold::neither) continue;
    const bool holds_y = branch[k] == Hold::y || branch[k] == Hold::y_and_free_z;
    const Side& held = holds_y ? inner.pairs()[k].y : inner.pairs()[k].z;
    const Side& other = holds_y ? inner.pairs()[k].z : inner.pairs()[k].y;
    variables.lower[held.variable] = variables.upper[held.variable] = held.bound;
    if (branch[k] == Hold::y || branch[k] == Hold::z) continue;
    if (variables.lower[other.variable] == variables.upper[other.variable]) continue;
    (other.sign > 0 ? variables.lower : variables.upper)[other.variable] = -other.sign * HUGE_VAL;
  }
  variables.ghosts->fill(variables.lower);
  variables.ghosts->fill(variables.upper);
  return variables;
}

/// An MPCC on one branch, which is an ordinary program.
class BranchNlp final : public NlpWrapper {
 public:
  /// Collective.
  BranchNlp(PairedNlp& inner, const Branch& branch) : NlpWrapper(&inner) {
    shape_.variables = variables_on(branch, inner);
    // Holding one side of a pair often pins the other at its bound, as on a dry tray of a column.
    // Only relaxed bounds then leave an interior, without which the multipliers grow without end.
    shape_.exact_bounds.clear();
  }
};

}  // namespace tricycle::detail
