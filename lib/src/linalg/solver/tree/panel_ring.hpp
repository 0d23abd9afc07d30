// The partial factorization of a wide front by its ring of ranks.
//
// The owner of a panel factors it and sends it to the next rank, which passes it on. Each rank then
// updates its own blocks. The owner of the next panel updates and factors that one first, so the
// others seldom wait (the look-ahead of HPL; Dongarra, Luszczek and Petitet, 2003). Every pivot
// passes the same test as in a front on one rank, so the inertia is as exact.
//
// A rank that has failed goes on sending and receiving, with empty messages, which make the others
// give up too.
#pragma once

#include <array>
#include <exception>
#include <vector>

#include "solver/factorization.hpp"
#include "solver/tree/panel.hpp"
#include "solver/tree/tree_post.hpp"

namespace tricycle::detail {

/// What the owner of a panel keeps of it. It acts on the rows of the front from `first` on.
struct PanelFactors {
  FrontFactors factors;
  int index;
  int first;
  /// The row, counted from `first`, that each of its columns was before pivoting.
  std::span<const int> origin;
  /// Its null pivots, counted likewise.
  std::span<const int> nulls;
};

class PanelRing {
 public:
  PanelRing(const Communicator& comm, ThreadPool& threads, const std::function<bool()>& stop);

  /// Collective on the front's ring. Appends this rank's panels to `kept`, and adds its share to
  /// `outcome`. Returns false if it had to give up; if the error was this rank's, it is in
  /// `failure`.
  bool factor(const WideFront& front, const PivotRule& rule, FactorStore& store,
              std::vector<PanelFactors>& kept, TreePost& post, Outcome& outcome,
              std::exception_ptr& failure);
  /// It carries the delayed columns, and stays until the next call of `factor`.
  [[nodiscard]] const Panel& last_panel() const { return panels_[last_]; }

 private:
  class Pass;

  const Communicator& comm_;
  Elimination elimination_;
  /// One panel is applied while the next is made or received.
  std::array<Panel, 2> panels_;
  std::array<RawVector<double>, 2> buffers_;
  int last_ = 0;
  RawVector<double> scaled_;
};

}  // namespace tricycle::detail
