#pragma once

#include <string>
#include <vector>

#include "problem/complements.hpp"
#include "problem/context.hpp"
#include "problem/nlp.hpp"

namespace tricycle::detail {

/// A variable's distance from one of its bounds.
struct Side {
  int variable;
  double sign;  ///< 1 for the lower bound, -1 for the upper.
  double bound;
  double slope = sign;  ///< The same, over the variable's unit if the strategy has chosen units.

  [[nodiscard]] double at(In x) const { return slope * (x[variable] - bound); }
};

/// 0 <= y, 0 <= z and y z = 0, for two variables of one stage.
struct Pair {
  Side y, z;
  int constraint = -1;  ///< The row that it stands for, if any.
};

/// A model with its complementarity in the standard form (6.1), but not yet enforced. A row becomes
/// body - s+ + s- = 0, with s+ paired to the variable's lower bound and s- to its upper (6.5).
class PairedNlp final : public NlpWrapper {
 public:
  /// Throws InputError for a pair that has no bound.
  PairedNlp(Nlp& inner, const Complements& complements);

  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }
  /// The pair that stands for a condition of the model. A row whose variable has two bounds has
  /// two, and this is the one whose bound is nearer to x.
  [[nodiscard]] int pair_of(int condition, In x) const;
  /// Sets the slacks to the rows' bodies, so that the pairs' products are those of the model.
  void absorb(Vector& x);

  /// Collective. The largest product, and the name of its pair.
  [[nodiscard]] std::pair<double, std::string> worst_pair(In x, const Communicator& comm) const;

 private:
  [[nodiscard]] Side side_of(int variable) const;

  std::vector<Pair> pairs_;
  std::vector<int> conditions_;   ///< For each pair, ascending.
  std::vector<char> shares_row_;  ///< For each slack, whether its row has two.
};

}  // namespace tricycle::detail
