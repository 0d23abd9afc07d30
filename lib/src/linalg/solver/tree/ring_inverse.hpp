// Takahashi's recurrence on a wide front, by its ring of ranks.
//
// The panels go from the last to the first. With P for the pivots of one, and T for all the rows
// after them,
//
//     Z(T, P) = - Z(T, T) L(T, P) L(P, P)^-1.
//
// The owner sends L round the ring. Each rank has whole rows of Z(T, T), so it finds the same rows
// of Z(T, P) by itself. It sends a copy to the owner, which needs their transposes for the rows P,
// and completes those with Z(P, P). So a rank sends about two messages for each panel.
#pragma once

#include <exception>
#include <functional>
#include <span>
#include <vector>

#include "solver/tree/panel_ring.hpp"
#include "solver/tree/wide_inverse.hpp"

namespace tricycle::detail {

/// A front that has been factored.
struct FactoredRing {
  FrontLayout layout;
  /// This rank's.
  std::span<const PanelFactors> panels;
  /// The first pivot of each of the ring's panels, and then the number of pivots.
  std::span<const int> firsts;

  /// How many columns a panel was handed by the one before. Past the last, those that are delayed.
  [[nodiscard]] int carried_into(int panel) const { return layout.start(panel) - firsts[panel]; }
};

class RingInverter {
 public:
  RingInverter(const Communicator& comm, ThreadPool& threads, const std::function<bool()>& stop);

  /// Not collective. Makes room for the messages of a front.
  void prepare(const FactoredRing& front, const WideInverse& z);
  /// Collective on the ring. Completes Z, whose tail is given, and leaves its rows and columns in
  /// the order in which the front was assembled. It never throws: an error is put in `failure`.
  /// While that is set, the messages go on but hold no results.
  void run(const FactoredRing& front, const WideInverse& z, std::exception_ptr& failure);

 private:
  class Step;

  const Communicator& comm_;
  const std::function<bool()>& stop_;
  FrontInverter inverter_;
  RawVector<double> panel_, product_, received_, carried_;
  std::vector<int> equations_;
  std::vector<const double*> triangle_;
};

}  // namespace tricycle::detail
