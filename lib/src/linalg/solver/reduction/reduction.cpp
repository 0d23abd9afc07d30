#include "solver/reduction/reduction.hpp"

#include "core/interrupt.hpp"

namespace tricycle::detail {
namespace {

using InputKind = Step::Input::Kind;

/// A front may pass on this many delayed rows, and twice as many as the rows that come new to it.
/// Past that the chain is turning dense, and MUMPS is likely to do better.
constexpr int kDelaysAlwaysAllowed = 512;

}  // namespace

Reduction::Reduction(const ScaledSystem& system, StageElements& stages, Schedule schedule,
                     bool symmetric, std::vector<std::unique_ptr<Team>> teams, const Trace& trace,
                     const std::function<bool()>& stop)
    : system_(system),
      stages_(stages),
      schedule_(std::move(schedule)),
      symmetric_(symmetric),
      width_(simd_width()),
      teams_(std::move(teams)),
      trace_(trace),
      post_(system.comm()),
      held_(schedule_.steps.size()) {
  elimination_.stop = &stop;
  elimination_.threads = &system.threads();
  factors_.nodes.resize(schedule_.steps.size());
}

void Reduction::factor(const PivotRule& rule, const double* probe, Outcome& outcome,
                       std::exception_ptr& failure) {
  probe_ = probe;
  factors_.store.reset();
  factors_.length = 0;
  singular_.clear();
  idle_.clear();
  for (const auto& element : elements_) idle_.push_back(element.get());

  bool going = !failure && !outcome.overwhelmed;
  const auto attempt = [&](auto work) {
    try {
      if (going) going = work();
    } catch (...) {
      failure = std::current_exception();
      going = false;
    }
  };
  for (int s = 0; s < count(schedule_.steps); ++s) {
    const Step& step = schedule_.steps[s];
    Team* team = team_of(step);
    if (step.kind == Step::Kind::assist) {
      if (team == nullptr) continue;
      const Traced traced(trace_, TraceEvent::Kind::assist, step.block);
      team->assist();
    } else if (step.kind == Step::Kind::receive) {
      if (!going) post_.discard(step.peer);
      attempt([&] { return receive(s); });
    } else {
      attempt([&] { return merge(s, rule, outcome); });
      if (team != nullptr) team->dismiss();
      if (!going) post_.send_failure(step.remote_users);
    }
    if (team != nullptr) outcome.tally.flops += team->take_flop_balance();
  }
  post_.flush();
  attempt([&] {
    factors_.make_room(!schedule_.tree && !symmetric_);
    return true;
  });
}

void Reduction::multiply_into(SignedLog& determinant) const {
  for (int s = 0; s < count(schedule_.steps); ++s) {
    const Step& step = schedule_.steps[s];
    if (step.kind == Step::Kind::eliminate && step.counted) {
      factors_.nodes[s].factors.multiply_into(determinant);
    }
  }
}

Team* Reduction::team_of(const Step& step) const {
  return step.team < 0 || teams_.empty() ? nullptr : teams_[step.team].get();
}

Element& Reduction::acquire() {
  if (idle_.empty()) {
    idle_.reserve(elements_.size() + 1);
    return *elements_.emplace_back(std::make_unique<Element>());
  }
  Element* element = idle_.back();
  idle_.pop_back();
  return *element;
}

void Reduction::hold(int s, Element& element) {
  held_[s] = {&element, schedule_.steps[s].local_users};
  if (held_[s].users == 0) idle_.push_back(&element);
}

bool Reduction::receive(int s) {
  const Traced traced(trace_, TraceEvent::Kind::receive, schedule_.steps[s].block);
  const int peer = schedule_.steps[s].peer;
  Element* element = nullptr;
  try {
    element = &acquire();
  } catch (...) {
    post_.discard(peer);
    throw;
  }
  if (!post_.receive(peer, symmetric_, *element)) return false;
  factors_.nodes[s] = {{count(element->variables)}, factors_.length, {}, {}, {}};
  factors_.length += padded(count(element->variables), width_);
  hold(s, *element);
  return true;
}

bool Reduction::merge(int s, const PivotRule& rule, Outcome& outcome) {
  constexpr int kStepsBetweenPolls = 256;
  if ((s + 1) % kStepsBetweenPolls == 0) throw_if_stopped(*elimination_.stop);
  const Step& step = schedule_.steps[s];
  std::array<std::span<const Variable>, 2> inputs;
  int inherited = 0;
  bool spoilt = false;
  for (int side = 0; side < 2; ++side) {
    const auto [kind, index] = step.inputs[side];
    if (kind == InputKind::stage) {
      const Traced traced(trace_, TraceEvent::Kind::condense,
                          system_.matrix().first_stage() + index);
      stages_.open(index, opened_[side]);
      inputs[side] = opened_[side].variables;
    } else if (kind == InputKind::step) {
      inputs[side] = held_[index].element->variables;
      spoilt = spoilt || held_[index].element->spoilt;
      inherited +=
          static_cast<int>(std::ranges::count(inputs[side], Variable::kLoose, &Variable::block));
    }
  }
  const Traced traced(trace_, TraceEvent::Kind::eliminate, step.block);
  const bool eliminates = step.kind == Step::Kind::eliminate;
  index_.build(inputs, eliminates ? step.block : FrontIndex::kNoBlock, step.closing);

  Element& element = acquire();
  assemble(step, element.front);
  elimination_.shared = team_of(step);
  const FrontFactors factors =
      elimination_.run(element.front, index_.candidates(), rule, factors_.store);
  // Only NaNs stop a closing step, or one with slack, from eliminating every candidate.
  const bool may_delay = !step.closing && rule.replacement == 0;
  const int delayed = index_.candidates() - factors.eliminated;
  if (delayed > (may_delay ? kDelaysAlwaysAllowed + 2 * (factors.order - inherited) : 0)) {
    outcome.overwhelmed = true;
    return false;
  }
  element.variables.resize(factors.order - factors.eliminated);
  for (int i = 0; i < count(element.variables); ++i) {
    element.variables[i] = index_.variables()[elimination_.origin[factors.eliminated + i]];
    if (i < delayed) element.variables[i].block = Variable::kLoose;
  }
  record(s, factors);
  carry_probe(s, element, outcome);
  if (eliminates) account(step, delayed, outcome);
  const bool singular = elimination_.tally.smallest < rule.replacement;
  if (singular) singular_.push_back({step.block, spoilt});
  element.spoilt = spoilt || singular;

  hold(s, element);
  const std::size_t bytes = step.remote_users.empty() ? 0 : post_.send(element, step.remote_users);
  for (int user = 0; user < count(step.remote_users); ++user) {
    const Traced sent(trace_, TraceEvent::Kind::send, step.block, bytes);
    ++outcome.work.messages;
    outcome.work.bytes += static_cast<Index>(bytes);
  }
  return true;
}

void Reduction::assemble(const Step& step, Front& front) {
  front.reset(count(index_.variables()), symmetric_);
  for (int side = 0; side < 2; ++side) {
    const auto [kind, index] = step.inputs[side];
    const int* places = index_.places(side).data();
    if (kind == InputKind::stage) stages_.add(opened_[side], places, front);
    if (kind != InputKind::step) continue;
    front.add(held_[index].element->piece(), places);
    if (--held_[index].users == 0) idle_.push_back(held_[index].element);
  }
  if (step.kind == Step::Kind::eliminate) stages_.add_cut(step.block, index_.place_of_key(), front);
}

/// The inputs have been released by now, but nothing has overwritten them.
void Reduction::carry_probe(int s, Element& element, Outcome& outcome) {
  const ChainFactors::Node& node = factors_.nodes[s];
  probed_.assign(node.factors.order + kMostLanes, 0);
  for (int side = 0; side < 2 && probe_ != nullptr; ++side) {
    const auto& [places, slots, tail] = node.inputs[side];
    for (std::size_t i = 0; i < places.size(); ++i) {
      probed_[places[i]] += slots != nullptr
                                ? probe_[slots[i]]
                                : held_[schedule_.steps[s].inputs[side].index].element->probe[i];
    }
  }
  if (probe_ != nullptr) {
    outcome.sensitivity =
        std::max(outcome.sensitivity, node.factors.probe(probed_.data(), schedule_.steps[s].block));
  }
  element.probe.assign(probed_.begin() + node.factors.eliminated,
                       probed_.begin() + node.factors.order);
}

void Reduction::record(int s, const FrontFactors& factors) {
  const Step& step = schedule_.steps[s];
  ChainFactors::Node& node = factors_.nodes[s];
  node = {factors, factors_.length, {}, {}, {}};
  factors_.length += padded(factors.order, width_);
  row_now_.resize(factors.order);
  for (int i = 0; i < factors.order; ++i) row_now_[elimination_.origin[i]] = i;

  for (int side = 0; side < 2; ++side) {
    const auto [kind, index] = step.inputs[side];
    const std::vector<int>& assembled = index_.places(side);
    const std::size_t size = assembled.size();
    int* places = factors_.store.integers.take(kind == InputKind::stage ? 2 * size : size);
    for (std::size_t i = 0; i < size; ++i) places[i] = row_now_[assembled[i]];
    node.inputs[side].places = {places, size};
    if (kind == InputKind::step) node.inputs[side].tail = factors_.nodes[index].tail();
    if (kind != InputKind::stage) continue;
    node.inputs[side].slots = places + size;
    for (std::size_t i = 0; i < size; ++i) {
      places[size + i] = system_.layout().slot(index, opened_[side].locals[i]);
    }
  }
  if (step.closing && !schedule_.tree) record_output(step, node);
  if (step.kind == Step::Kind::eliminate && schedule_.tree) record_cut(step, node);
}

void Reduction::record_cut(const Step& step, ChainFactors::Node& node) {
  const std::span<const int> locals = stages_.in_cut(step.block);
  const int stage = step.block - 1 - system_.matrix().first_stage();
  int* places = factors_.store.integers.take(2 * locals.size());
  int* slots = places + locals.size();
  for (std::size_t i = 0; i < locals.size(); ++i) {
    places[i] = row_now_[index_.place_of_key()[stages_.key_in_cut(stage, locals[i])]];
    slots[i] = system_.layout().slot(stage, locals[i]);
  }
  node.cut = {{places, locals.size()}, slots, 0};
}

/// Blocks are by stage here, and stage 0 holds the border as its last rows.
void Reduction::record_output(const Step& step, ChainFactors::Node& node) {
  const StageView& matrix = system_.matrix();
  const int stage = step.block - matrix.first_stage();
  const int order = node.factors.order;
  int* places = factors_.store.integers.take(order);
  int* slots = factors_.store.integers.take(order);
  std::size_t size = 0;
  for (int i = 0; i < order; ++i) {
    const Variable& variable = index_.variables()[i];
    const bool in_border = variable.block == Variable::kInBorder;
    if (in_border && step.block != 0) continue;
    places[size] = row_now_[i];
    slots[size++] = system_.layout().slot(
        stage, in_border ? matrix.pattern(stage).own - matrix.border_size() + variable.key
                         : variable.key / 2);
  }
  node.output = {{places, size}, slots, 0};
}

void Reduction::account(const Step& step, int delayed, Outcome& outcome) {
  PivotTally tally = elimination_.tally;
  if (step.counted) {
    for (const int null : elimination_.nulls) {
      outcome.null_pivots.push_back(index_.variables()[elimination_.origin[null]].row);
    }
  } else {
    tally.positive = tally.negative = 0;
  }
  outcome.tally += tally;
  outcome.work.delayed_pivots += delayed;
  outcome.work.block_factorizations += index_.candidates() > 0 ? 1 : 0;
}

}  // namespace tricycle::detail
