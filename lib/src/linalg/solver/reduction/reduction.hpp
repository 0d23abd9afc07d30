// The reduction of the chain. A step adds the elements on either side of block b, and eliminates b:
//
//     | Eaa  Eab      |
//     | Eba   B   Fbc |    leaves    | Eaa     |  -  | Eab | B^-1 | Eba  Fbc |,    B = Ebb + Fbb.
//     |      Fcb  Fcc |              |     Fcc |     | Fcb |
//
// Rows of b that find no stable pivot stay in the result, and are tried again in the next step.
// solver/reduction/schedule.hpp says which steps each method makes.
#pragma once

#include <exception>
#include <memory>
#include <vector>

#include "solver/backends.hpp"
#include "solver/condensation/stage_elements.hpp"
#include "solver/reduction/chain_factors.hpp"
#include "solver/reduction/chain_inverse.hpp"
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
            std::vector<std::unique_ptr<Team>> teams, const Trace& trace,
            const std::function<bool()>& stop);

  /// Talks to the ranks that the schedule names, and adds this rank's share to `outcome`. Never
  /// throws: an error is put in `failure`, and if that is set, or the outcome is already
  /// overwhelmed, the rank only keeps up its messages. If `probe` is given, it holds what a probe
  /// left on the stages' interfaces, and that is carried on.
  void factor(const PivotRule& rule, const double* probe, Outcome& outcome,
              std::exception_ptr& failure);
  /// This rank's blocks that had a pivot below the rule's replacement.
  struct SingularBlock {
    int block;
    bool secondary;  ///< It came after another singular block, which may be the only cause.
  };
  [[nodiscard]] const std::vector<SingularBlock>& singular_blocks() const { return singular_; }

  /// These are described in ChainFactors.
  void solve(double* x, int width, bool transposed) {
    factors_.solve(system_.comm(), schedule_, x, width, transposed);
  }
  double probe(double* x, std::uint64_t seed) {
    return factors_.probe(system_.comm(), schedule_, x, seed);
  }
  /// Collective, for a schedule that is a tree. See ChainInverter.
  void invert(KeptInverse& kept) {
    inverter_.run(system_.comm(), schedule_, factors_, symmetric_, kept);
  }
  void multiply_into(SignedLog& determinant) const;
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
  void carry_probe(int s, Element& element, Outcome& outcome);
  void record(int s, const FrontFactors& factors);
  void record_cut(const Step& step, ChainFactors::Node& node);
  void record_output(const Step& step, ChainFactors::Node& node);
  void account(const Step& step, int delayed, Outcome& outcome);
  [[nodiscard]] Team* team_of(const Step& step) const;

  const ScaledSystem& system_;
  StageElements& stages_;
  Schedule schedule_;
  bool symmetric_;
  int width_;
  std::vector<std::unique_ptr<Team>> teams_;
  const Trace& trace_;
  ChainFactors factors_;
  ChainInverter inverter_;
  ElementPost post_;
  FrontIndex index_;
  Elimination elimination_;
  std::array<StageElement, 2> opened_;
  std::vector<std::unique_ptr<Element>> elements_;
  std::vector<Element*> idle_;
  std::vector<Held> held_;
  std::vector<int> row_now_;
  const double* probe_ = nullptr;
  std::vector<double> probed_;
  std::vector<SingularBlock> singular_;
};

}  // namespace tricycle::detail
