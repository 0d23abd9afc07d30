#include "solver/tree/panel_ring.hpp"

namespace tricycle::detail {

/// One call of PanelRing::factor.
class PanelRing::Pass {
 public:
  Pass(PanelRing& ring, const WideFront& front, TreePost& post, Outcome& outcome,
       std::exception_ptr& failure)
      : ring_(ring),
        front_(front),
        layout_(front.layout()),
        rank_(ring.comm_.rank()),
        transport_(ring.comm_.transport()),
        post_(post),
        outcome_(outcome),
        failure_(failure) {}

  bool run(const PivotRule& rule, FactorStore& store, std::vector<PanelFactors>& kept) {
    const Panel nothing;
    const Panel* before = &nothing;
    int sending = 0;
    for (int k = 0; k < layout_.panels(); ++k) {
      const bool own = layout_.owner(k) == rank_;
      update(*before, k, own ? k + 1 : layout_.blocks());
      // The panel before the last has to leave its buffer.
      transport_.wait(sending);
      ring_.last_ = k % 2;
      Panel& panel = ring_.panels_[k % 2];
      shape(panel, *before, k);
      if (own) {
        attempt([&] { kept.push_back(factor(panel, *before, k, rule, store)); });
        in_step_ = in_step_ && going_;
      } else {
        receive(panel);
      }
      sending = pass_on(panel, k) ? 1 : 0;
      if (own) update(*before, k + 1, layout_.blocks());
      before = &panel;
    }
    update(*before, layout_.panels(), layout_.blocks());
    transport_.wait(0);
    return going_;
  }

 private:
  template <class Work>
  void attempt(Work work) {
    try {
      if (going_) work();
    } catch (...) {
      failure_ = std::current_exception();
      going_ = false;
    }
  }

  void update(const Panel& panel, int first, int last) {
    attempt([&] {
      for (int block = first; block < last; ++block) {
        if (layout_.owner(block) != rank_) continue;
        outcome_.tally.flops += panel.update(front_, block, ring_.scaled_, ring_.elimination_);
        transport_.progress();
      }
    });
  }

  /// A rank that has failed still makes room, if it can, for the panels that are on their way.
  void shape(Panel& panel, const Panel& before, int k) {
    if (!in_step_) return;
    try {
      panel.shape(before.carried() + layout_.order() - layout_.start(k),
                  before.carried() + layout_.columns(k), front_.halves(), ring_.buffers_[k % 2]);
    } catch (...) {
      if (going_) failure_ = std::current_exception();
      going_ = in_step_ = false;
    }
  }

  /// A column whose pivot is weak here may find a good one in a later panel. But only the owner
  /// works on the carried columns, so the more there are, the weaker the pivots that will do.
  [[nodiscard]] PivotRule rule_for(int k, int carried, PivotRule rule) const {
    constexpr double kWhenCrowded = 1e-4;
    if (k + 1 < layout_.panels()) {
      rule.threshold =
          std::max(rule.threshold, carried <= layout_.width ? kPreferredThreshold : kWhenCrowded);
    }
    return rule;
  }

  PanelFactors factor(Panel& panel, const Panel& before, int k, const PivotRule& rule,
                      FactorStore& store) {
    Elimination& elimination = ring_.elimination_;
    panel.gather(before, front_, k);
    const FrontFactors factors =
        panel.factor(rule_for(k, before.carried(), rule), elimination, store);
    // The updates of the other blocks are counted where they are made.
    const double beyond = panel.order() - panel.columns();
    elimination.tally.flops -= front_.halves() * factors.eliminated * beyond * beyond;
    outcome_.tally += elimination.tally;
    return {factors, k, layout_.order() - panel.order(),
            store.integers.copy(std::span(elimination.origin).first(panel.columns())),
            store.integers.copy(elimination.nulls)};
  }

  void receive(const Panel& panel) {
    const std::span<double> space = in_step_ ? panel.message() : std::span<double>();
    const int previous = (rank_ == layout_.ring.first ? layout_.ring.last : rank_) - 1;
    post_.receive(space, previous);
    in_step_ = in_step_ && panel.eliminated() >= 0;
    going_ = going_ && in_step_;
  }

  /// Returns whether a message was started.
  bool pass_on(const Panel& panel, int k) {
    const int next = rank_ + 1 == layout_.ring.last ? layout_.ring.first : rank_ + 1;
    if (next == layout_.owner(k)) return false;
    post_.start_send(going_ ? panel.message() : std::span<double>(), next);
    return true;
  }

  PanelRing& ring_;
  const WideFront& front_;
  const FrontLayout& layout_;
  int rank_;
  Transport& transport_;
  TreePost& post_;
  Outcome& outcome_;
  std::exception_ptr& failure_;
  bool going_ = true;
  /// Whether this rank still knows the shape of the next panel.
  bool in_step_ = true;
};

PanelRing::PanelRing(const Communicator& comm, ThreadPool& threads,
                     const std::function<bool()>& stop)
    : comm_(comm) {
  elimination_.stop = &stop;
  elimination_.threads = &threads;
}

bool PanelRing::factor(const WideFront& front, const PivotRule& rule, FactorStore& store,
                       std::vector<PanelFactors>& kept, TreePost& post, Outcome& outcome,
                       std::exception_ptr& failure) {
  return Pass(*this, front, post, outcome, failure).run(rule, store, kept);
}

}  // namespace tricycle::detail
