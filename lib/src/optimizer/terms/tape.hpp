// A straight-line program that runs on many terms at once, one in each lane of its registers.
//
//                 term 0   term 1   ...   term 31
//     r0 = x[.]     *        *              *        gathered through each term's indices
//     r1 = r0 * r0  *        *              *        a few SIMD instructions
//     sums[.] += r1 *        *              *        scattered through each term's places
#pragma once

#include <span>
#include <vector>

#include "core/memory.hpp"
#include "terms/operation.hpp"

namespace tricycle::detail {

/// The terms to run a tape on. Each array holds the items of one term after those of another.
struct TapeInput {
  std::ptrdiff_t terms;
  const double* x;
  const int* variables;  ///< Indices into x.
  int variables_each;
  const double* parameters;
  int parameters_each;
  const double* weights;  ///< For Opcode::weight. A weight of 0 adds nothing, not even NaN.
  const int* rows;        ///< Indices into weights.
  int rows_each;
  const int* places;  ///< Where each result is added.
};

struct Tape {
  /// Its operands are registers, except that a leaf's `left` is the leaf's number.
  struct Step {
    Opcode op;
    int to, left, right;
  };

  Tape() = default;
  /// Keeps the nodes that the results need.
  Tape(std::span<const Node> nodes, std::span<const int> result_nodes);

  /// Adds the results of each term to its places in `sums`.
  void run(const TapeInput& input, double* sums, RawVector<double>& work) const;
  /// Runs one term without limits on exponents, and writes result i to to[results[i] * stride].
  void run_wide(const TapeInput& input, std::ptrdiff_t term, double* to, int stride) const;

  std::vector<double> constants;  ///< They fill the first registers.
  std::vector<Step> steps;
  std::vector<int> results;  ///< The register of each.
  int registers = 0;
};

}  // namespace tricycle::detail
