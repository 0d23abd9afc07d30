#pragma once

#include <exception>
#include <memory>
#include <vector>

#include "solver/backends/scalapack_team.hpp"
#include "solver/condensation/stage_elements.hpp"
#include "solver/reduction/chain_factors.hpp"
#include "solver/reduction/element.hpp"
#include "solver/reduction/front_index.hpp"
#include "solver/reduction/schedule.hpp"
#include "solver/reduction/trace.hpp"

namespace tricycle::detail {

/// Runs a schedule: reduces the chain of condensed stages, and keeps the factors.
class Reduction {
 public:
  /// Not collective. `teams` has one entry for each level across ranks, or is empty.
  Reduction(const ScaledSystem& system, StageElements& stages, Schedule schedule, bool symmetric,
            std::vector<std::unique_ptr<ScalapackTeam>> teams, const Trace& trace);

  /// Talks to the ranks that the schedule names, and adds this rank's share to `outcome`. Never
  /// throws: an error is put in `failure`, and if that is set, the rank only keeps up its messages.
  void factor(const PivotRule& rule, Outcome& outcome, std::exception_ptr& failure);
  /// This rank's blocks that had a pivot below the rule's replacement.
  struct SingularBlock {
    int block;
    bool secondary;  ///< It came after another singular block, which may be the only cause.
  };
  [[nodiscard]] const std::vector<SingularBlock>& singular_blocks() const { return singular_; }

  void solve(double* x) { factors_.solve(system_.comm(), schedule_, x); }
  [[nodiscard]] const Schedule& schedule() const { return schedule_; }

 private:
  struct Held {
    Element* element = nullptr;
    int users = 0;
  };

  /// These return false if the factorization is being abandoned.
  bool receive(int s);
  bool merge(int s, const PivotRule& rule, Outcome& outcome);

  Element& acquire();
  void hold(int s, Element& element);
  void assemble(const Step& step, Front& front);
  void record(int s, const FrontFactors& factors);
  void record_output(const Step& step, ChainFactors::Node& node);
  void account(const Step& step, int delayed, Outcome& outcome);
  [[nodiscard]] ScalapackTeam* team_of(const Step& step) const;

  const ScaledSystem& system_;
  StageElements& stages_;
  Schedule schedule_;
  bool symmetric_;
  int width_;
  std::vector<std::unique_ptr<ScalapackTeam>> teams_;
  const Trace& trace_;
  ChainFactors factors_;
  ElementPost post_;
  FrontIndex index_;
  Elimination elimination_;
  std::array<StageElement, 2> opened_;
  std::vector<std::unique_ptr<Element>> elements_;
  std::vector<Element*> idle_;
  std::vector<Held> held_;
  std::vector<int> row_now_;
  std::vector<SingularBlock> singular_;
};

}  // namespace tricycle::detail
