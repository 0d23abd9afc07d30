// The inverse on the pattern of multifrontal factors.
//
// The inverse on all the rows of a front follows from that on its tail (kernels/front_inverse.hpp),
// and the tail of a front lies within its parent. So it is found from the roots down. It is never
// stored whole: each front is shown to the caller, and dropped once its children have their tails.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/pool.hpp"
#include "kernels/front_inverse.hpp"
#include "kernels/multifrontal.hpp"

namespace tricycle::detail {

/// The inverse on some of the rows of a matrix.
struct InverseView {
  static constexpr int kAbsent = -1;

  Strided<const double> z;
  /// Z^T with the same stride, or null.
  const double* transposed;
  /// For each row of the matrix, where it is among the rows and the columns of z, or kAbsent.
  const int* row_places;
  const int* column_places;
};

class TreeInverter {
 public:
  /// In a front, an entry is right if its row and its column are both among the planned rows.
  using Visit = std::function<void(int node, const InverseView& front)>;

  /// Call first, for the factors of a matrix with `rows` rows.
  void start(const Multifrontal& factors, int rows, ThreadPool& threads);
  /// The rows that a front leaves to its parent, or a root to the caller.
  [[nodiscard]] std::span<const int> tail_of(int node) const;
  /// Visits a root and all the fronts below it. `above` must hold the root's tail.
  void descend(int root, const InverseView& above, const Visit& visit);
  /// Of the fronts that were visited since the start.
  [[nodiscard]] double largest_multiplier() const { return largest_multiplier_; }

 private:
  /// A front whose inverse is known, and has yet to be taken by `children` of its children.
  struct Parent {
    FrontInverse z;
    int order, children;
  };

  [[nodiscard]] std::span<const int> rows_of(int node) const;
  /// Puts a front on the list of those that wait, with the places of its tail in `view`.
  void enlist(int node, const InverseView& view);
  void enlist_children(int node, const InverseView& view);
  void give_back(const Parent& parent);
  /// Returns the inverse on the front that was enlisted last, whose tail lies in `from`.
  Parent invert_next(Strided<const double> from, const Visit& visit);

  const Multifrontal* factors_ = nullptr;
  /// For each node: its factors, or null if it ran in a lane; and how many nodes lie below it.
  std::vector<const Multifrontal::Single*> singles_;
  std::vector<int> descendants_;
  double largest_multiplier_ = 0;

  /// Three stacks. Each front that waits has the rows, and then the columns, of its tail.
  std::vector<int> waiting_, tail_places_;
  std::vector<Parent> parents_;
  std::vector<int> row_places_, column_places_, equations_;
  FrontInverter inverter_;
  Pool pool_;
  RawVector<double> unpacked_;
};

}  // namespace tricycle::detail
