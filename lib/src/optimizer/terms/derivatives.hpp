// Symbolic first and second derivatives of one formula, which many terms share.
//
// A formula has outputs f_1, ..., f_m of variables x. One reverse sweep for each output gives its
// gradient. One more gives the Hessian of w_1 f_1 + ... + w_m f_m, by the edge pushing of Gower and
// Mello: the sweep keeps a weight h(i, j) on pairs of nodes, and to remove the last node
// y = g(a, b), whose adjoint is u, it adds, for operands p and q and any other node k,
//
//     h(p, k) += g_p h(y, k),     h(p, q) += g_p g_q h(y, y) + u g_pq.
//
// The variables are the first nodes, so only their pairs remain at the end.
//
// The gradients are taken forward instead (terms/tangents.hpp) if there are more outputs than
// variables. So is the Hessian once edge pushing has cost more than that can: with k nodes alive at
// once, as in a layer of a neural net, it keeps k^2 weights however few the variables are.
#pragma once

#include <span>
#include <vector>

#include "core/stage_pattern.hpp"
#include "terms/tape.hpp"

namespace tricycle::detail {

/// A list of nodes in which each Opcode::output marks a result. Its variables and parameters are
/// numbered from 0 as they appear, so terms that differ only in those have the same formula.
using Formula = std::vector<Node>;

struct Derivatives {
  /// Parameter i of the formula becomes the leaf leaves[i]: a number, or a parameter of the tapes.
  Derivatives(const Formula& formula, std::span<const Node> leaves);

  int variables = 0;
  int outputs = 0;
  /// Whether it has an `if`, a `min` or a `max`.
  bool branches = false;
  Tape value, gradient, hessian;
  /// The output and the variable of each result of `gradient`.
  std::vector<Position> gradient_entries;
  /// The two variables of each result of `hessian`, in one triangle.
  std::vector<Position> hessian_entries;
};

}  // namespace tricycle::detail
