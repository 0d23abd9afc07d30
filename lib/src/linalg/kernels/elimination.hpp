// Partial factorization of a front whose first rows, the candidates, are fully summed:
//
//     P | A11 A12 | P^T  =  | L11   | | D   | | L11^T L21^T |
//       | A21 A22 |         | L21 I | |   S | |           I |
//
// D has 1x1 and 2x2 blocks. Candidates that fail the threshold test are delayed: they become the
// first rows of S. A general front is factored as L D U in the same way. With p pivots in a front
// of order n it takes p^3/3 + p^2 (n - p) + p (n - p)^2 flops, and twice that for L D U.
//
// Pivots are taken a tile of kTile at a time, and tiles are gathered into panels. A tile's columns
// are brought up to date with the earlier pivots of its panel, on the side, so that a column that
// fails its test leaves no trace. The rest of the front is updated once for each panel. Both
// updates are matrix products (kernels/dense_product.hpp).
#pragma once

#include <functional>
#include <vector>

#include "core/memory.hpp"
#include "core/thread_pool.hpp"
#include "kernels/front.hpp"
#include "kernels/front_factors.hpp"
#include "kernels/lookahead.hpp"
#include "kernels/pivots.hpp"

namespace tricycle::detail {

/// Ranks that help with the large updates of a symmetric front.
class SharedUpdate {
 public:
  /// Candidates are taken this many at a time, with one shared update after each such window.
  static constexpr int kWindow = 256;
  /// Smaller updates are not worth sending away.
  static constexpr int kSmallest = 512;

  virtual ~SharedUpdate() = default;
  /// C -= L W^T on the lower triangle of C. All three have the given stride.
  virtual void subtract(int order, int pivots, const double* l, const double* w, double* c,
                        int stride) = 0;
};

/// The number of pivots in a panel. A deep panel makes the large update efficient, and the others
/// slower.
inline int panel_size_for(int order) {
  return order <= 256 ? 32 : 64;
}

/// A pivot that only just passes a loose threshold is put off until none passes this one.
inline constexpr double kPreferredThreshold = 0.01;

/// The working storage and the outcome of one partial factorization.
struct Elimination {
  /// Row i of the factored front was row origin[i] of the assembled one.
  std::vector<int> origin;
  /// Whether any row moved.
  bool permuted = false;
  /// The null pivots, as rows of the factored front. They are among the eliminated.
  std::vector<int> nulls;
  PivotTally tally;
  SharedUpdate* shared = nullptr;
  /// They share the updates of a large front.
  ThreadPool* threads = &ThreadPool::serial();
  /// The first array is where the factors will go. The second is for the caller to set.
  ComingArrays coming;
  /// If set, a large front asks it after each panel whether to throw Interrupted.
  const std::function<bool()>* stop = nullptr;

  struct Exchange {
    int first, second;
  };
  struct Panel {
    int end, exchanges;
  };
  RawVector<double> columns;
  RawVector<double> inverse;
  RawVector<double> window;
  RawVector<double> packed;
  std::vector<Exchange> exchanges;
  std::vector<Panel> panels;
  std::vector<int> equations;
  RawVector<int> permutations;

  /// Factors `front`, leaving S as its trailing part. A thin front stores just its candidates: it
  /// is left with L and the columns of the delayed rows, and likewise with the rows of D U and of
  /// those.
  FrontFactors run(Front& front, int candidates, const PivotRule& rule, FactorStore& store);
  void poll(int order) const;
  /// Makes the exchanges of rows in the columns of L whose panels were finished before them.
  void catch_up_rows(double* l, std::ptrdiff_t stride) const;
};

FrontFactors eliminate_symmetric(Front& front, int candidates, const PivotRule& rule,
                                 FactorStore& store, Elimination& work);
FrontFactors eliminate_general(Front& front, int candidates, const PivotRule& rule,
                               FactorStore& store, Elimination& work);

}  // namespace tricycle::detail
