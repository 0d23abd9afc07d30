// Partial factorization of a front whose first rows, the candidates, are fully summed:
//
//     P | A11 A12 | P^T  =  | L11   | | D   | | L11^T L21^T |
//       | A21 A22 |         | L21 I | |   S | |           I |
//
// D has 1x1 and 2x2 blocks. Candidates that fail the threshold test are delayed: they become the
// first rows of S. A general front is factored as L U in the same way. With p pivots in a front of
// order n it takes p^3/3 + p^2 (n - p) + p (n - p)^2 flops, and twice that for L U.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "core/memory.hpp"
#include "kernels/front.hpp"
#include "kernels/pivots.hpp"

namespace tricycle::detail {

/// Where factors live until the next factorization.
struct FactorStore {
  Arena<double> reals;
  Arena<int> integers;

  void reset() {
    reals.reset();
    integers.reset();
  }
};

/// The factors of one front. They act on a vector in pivot order, padded to whole SIMD vectors.
struct FrontFactors {
  int order = 0;
  int eliminated = 0;
  /// Symmetric: the columns of L, each from the vector that holds its first entry below the
  /// diagonal. General: the eliminated columns, then the rest of the eliminated rows.
  const double* triangle = nullptr;
  /// Symmetric: the diagonal and subdiagonal of D^-1, interleaved. General: 1 / diag(U).
  const double* inverse = nullptr;
  /// General only: the row that was exchanged with each row, in turn.
  const int* row_exchanges = nullptr;
  /// The largest term that the factorization subtracted from any entry.
  double growth = 0;

  /// Applies L^-1 (and D^-1). The tail becomes the right-hand side of S.
  void forward(double* x) const;
  /// Given the solution of S in the tail, finds the eliminated unknowns.
  void backward(double* x) const;
  /// The same two steps for the transposed matrix.
  void forward_transposed(double* x) const;
  void backward_transposed(double* x) const;
  /// For symmetric factors, one step of the probe that kernels/probe.hpp describes.
  double probe(double* x, std::uint64_t seed) const;
  void multiply_into(SignedLog& determinant) const;
};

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

/// The working storage and the outcome of one partial factorization.
struct Elimination {
  /// Row i of the factored front was row origin[i] of the assembled one.
  std::vector<int> origin;
  /// The null pivots, as rows of the factored front. They are among the eliminated.
  std::vector<int> nulls;
  PivotTally tally;
  SharedUpdate* shared = nullptr;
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
  std::vector<Exchange> exchanges;
  std::vector<Panel> panels;
  std::vector<int> equations;

  /// Factors `front`, leaving S as its trailing part.
  FrontFactors run(Front& front, int candidates, const PivotRule& rule, FactorStore& store);
  void poll(int order) const;
};

FrontFactors eliminate_symmetric(Front& front, int candidates, const PivotRule& rule,
                                 FactorStore& store, Elimination& work);
/// Returns the largest |y_j (D^-1 y)_j|, where y = L^-1 x.
double forward_symmetric(const FrontFactors& factors, double* x);
void backward_symmetric(const FrontFactors& factors, double* x);
/// The same for kBlockColumns interleaved vectors, whose rows are x[kBlockColumns * rows[i]].
void forward_symmetric_block(const FrontFactors& factors, const int* rows, double* x);
void backward_symmetric_block(const FrontFactors& factors, const int* rows, double* x);

FrontFactors eliminate_general(Front& front, int candidates, const PivotRule& rule,
                               FactorStore& store, Elimination& work);
void forward_general(const FrontFactors& factors, double* x);
void backward_general(const FrontFactors& factors, double* x);
void forward_general_transposed(const FrontFactors& factors, double* x);
void backward_general_transposed(const FrontFactors& factors, double* x);

}  // namespace tricycle::detail
