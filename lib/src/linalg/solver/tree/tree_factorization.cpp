#include "solver/tree/tree_factorization.hpp"

#include <bit>

#include "core/hash.hpp"

namespace tricycle::detail {
namespace {

/// Stands for a null pivot of the tree until its row is known.
constexpr Index kUnnamed = -1;

/// Whether a front has been handed so many delayed rows that the factorization is best abandoned.
bool too_many(int delayed, const FrontLayout& planned) {
  constexpr int kAlwaysAllowed = 1024;
  return delayed > kAlwaysAllowed + 4 * Index{planned.order()};
}

}  // namespace

TreeFactorization::TreeFactorization(ScaledSystem& system, TreePlan plan,
                                     std::unique_ptr<Condensation> condensation,
                                     const SolverOptions& options)
    : system_(system),
      plan_(std::move(plan)),
      condensation_(std::move(condensation)),
      halves_(options.form == Form::symmetric ? 1 : 2),
      trace_{options.trace, system.comm()},
      stop_(options.stop),
      stages_(system, *condensation_, Grouping::by_stage),
      planned_places_(system.layout().size()),
      extend_add_(system.comm()),
      ring_(system.comm(), system.threads(), stop_),
      factors_(system.comm(), plan_),
      inverter_(factors_, halves_, system.threads(), stop_) {
  leaf_.threads = &system.threads();
  for (int i = 0; i < count(plan_.slots); ++i) planned_places_[plan_.slots[i]] = i;
}

Outcome TreeFactorization::factor(const Care& care, WorkVector* scratch) {
  const FlushSubnormals flush;
  const Communicator& comm = system_.comm();
  std::exception_ptr failure;
  Outcome outcome;
  int delayed = 0;
  try {
    const Traced traced(trace_, TraceEvent::Kind::condense, -1);
    condensation_->factor(care, condensation_->start_probe(scratch, 0), outcome);
    if (!outcome.overwhelmed) delayed = assemble_leaf();
  } catch (...) {
    failure = std::current_exception();
  }
  climb(delayed, care.rule, outcome, failure);
  outcome.combine(comm, failure);
  outcome.work.levels = std::bit_width(comm.size() - 1U);
  if (outcome.overwhelmed) return outcome;
  most_blocks_ = blocks_at_once(outcome.work.factor_entries, system_.matrix().order());
  if (scratch != nullptr)
    outcome.sensitivity = std::max(outcome.sensitivity, comm.max(probe_tree(scratch->data(), 0)));
  if (!outcome.null_pivots.empty() && outcome.null_pivots[0] == kUnnamed)
    name_null_pivots(outcome.null_pivots);
  return outcome;
}

int TreeFactorization::assemble_leaf() {
  // A rank has one stage, whose variables are the slots, or none.
  const bool has_stage = system_.matrix().local_stages() > 0;
  if (has_stage) stages_.open(0, opened_);
  const std::span<const int> delayed = opened_.remainder.delayed;
  std::vector<int>& slots = factors_.slots;
  slots.assign(delayed.begin(), delayed.end());
  slots.insert(slots.end(), plan_.slots.begin(), plan_.slots.end());
  leaf_places_.resize(slots.size());
  for (int i = 0; i < count(slots); ++i)
    leaf_places_[i] = i < count(delayed) ? i : count(delayed) + planned_places_[opened_.locals[i]];
  leaf_.reset(count(slots), halves_ == 1, room_for(storage_[1], leaf_.size_for(count(slots)) + 1));
  if (has_stage) stages_.add(opened_, leaf_places_.data(), leaf_);
  return count(delayed);
}

void TreeFactorization::climb(int delayed, const PivotRule& rule, Outcome& outcome,
                              std::exception_ptr& failure) {
  const int rank = system_.comm().rank();
  bool going = !failure && !outcome.overwhelmed;
  const auto attempt = [&](auto work) {
    try {
      if (going) work();
    } catch (...) {
      failure = std::current_exception();
      going = false;
    }
  };
  factors_.store.reset();
  for (int l = 0; l < count(plan_.levels); ++l) {
    const TreePlan::Level& level = plan_.levels[l];
    // The rows that each child delayed, and whether any rank has given up.
    std::array<int, 3> news{0, 0, going ? 0 : 1};
    news[level.group.side_of(rank)] = delayed;
    level.comm->reduce<int>(news, Op::max);
    going = news[2] == 0;
    if (going && too_many(news[0] + news[1], level.layout)) {
      outcome.overwhelmed = true;
      going = false;
    }
    TreePost post(trace_, level.group.middle(), outcome.work);
    attempt([&] { prepare_level(l, {news[0], news[1]}); });
    going = level.comm->all(going);
    if (!going) continue;
    extend_add_.run(
        [this, l](int half, int row, int column) { return left_below(l, half, row, column); },
        post);
    attempt([&] {
      const std::optional<int> left = factor_level(l, rule, post, outcome, failure);
      going = left.has_value();
      delayed = left.value_or(0);
    });
  }
  // Only NaNs stop the root from eliminating every row.
  outcome.overwhelmed = outcome.overwhelmed || (going && delayed > 0);
  attempt([&] { factors_.make_room(); });
}

void TreeFactorization::prepare_level(int l, std::array<int, 2> delayed) {
  const TreePlan::Level& planned = plan_.levels[l];
  TreeFactors::Level& level = factors_.levels[l];
  const int pivots = planned.layout.candidates;
  level.layout = planned.layout;
  level.layout.candidates += delayed[0] + delayed[1];
  level.panels.clear();
  // Delayed rows come after the planned pivots, whose elimination is what they have waited for.
  for (int side = 0; side < 2; ++side) {
    std::vector<int>& places = level.places[side];
    places.clear();
    for (int i = 0; i < delayed[side]; ++i) places.push_back(pivots + side * delayed[0] + i);
    for (const int place : planned.children[side].places)
      places.push_back(place < pivots ? place : place + delayed[0] + delayed[1]);
  }
  fronts_[l % 2].reset(level.layout, halves_, system_.comm().rank(), storage_[l % 2]);
  extend_add_.prepare(planned, level.places, fronts_[l % 2]);
}

SchurEntry TreeFactorization::left_below(int l, int half, int row, int column) const {
  if (l == 0) {
    const DensePiece leaf = leaf_.trailing(0);
    return half == 0 ? SchurEntry{leaf.column(column) + row, 1, leaf.stride}
                     : SchurEntry{leaf.column(row) + column, leaf.stride, 1};
  }
  const TreePlan::Level& level = plan_.levels[l];
  const WideFront& child = fronts_[(l - 1) % 2];
  const int side = level.group.side_of(system_.comm().rank());
  const int delayed = count(factors_.levels[l].places[side]) - child.layout().rest;
  if (column < delayed) {
    const Panel& last = ring_.last_panel();
    const Strided<double> entry =
        last.half(half).from(last.eliminated() + row, last.eliminated() + column);
    return {entry.data, 1, entry.stride};
  }
  const int done = child.layout().candidates - delayed;
  return {child.at(half, done + row, done + column), 1, 0};
}

std::optional<int> TreeFactorization::factor_level(int l, const PivotRule& rule, TreePost& post,
                                                   Outcome& outcome, std::exception_ptr& failure) {
  TreeFactors::Level& level = factors_.levels[l];
  const int rank = system_.comm().rank();
  if (!level.layout.ring.holds(rank)) return 0;
  if (!ring_.factor(fronts_[l % 2], rule, factors_.store, level.panels, post, outcome, failure))
    return std::nullopt;
  for (const PanelFactors& panel : level.panels)
    outcome.null_pivots.insert(outcome.null_pivots.end(), panel.nulls.size(), kUnnamed);
  const int delayed = ring_.last_panel().carried();
  if (rank == level.layout.last_owner()) {
    outcome.work.delayed_pivots += delayed;
    outcome.work.block_factorizations += level.layout.candidates > 0 ? 1 : 0;
  }
  return delayed;
}

void TreeFactorization::name_null_pivots(std::vector<Index>& null_pivots) {
  const Communicator& comm = system_.comm();
  WorkVector marks;
  comm.together([&] { marks = system_.zero_vector(); });
  factors_.mark_null_pivots(marks.data());
  comm.cautiously([&] {
    std::vector<Index> own;
    for (int row = 0; row < count(system_.layout().row_slots()); ++row) {
      if (marks[row] != 0) own.push_back(system_.matrix().row_id(0, row));
    }
    std::ranges::copy(comm.join(own), null_pivots.begin());
  });
  std::ranges::sort(null_pivots);
}

void TreeFactorization::solve(WorkVector& x, bool transposed) {
  const FlushSubnormals flush;
  condensation_->substitute(Sweep::forward, {x.data()}, transposed);
  factors_.solve(x.data(), 1, transposed);
  condensation_->substitute(Sweep::backward, {x.data()}, transposed);
}

void TreeFactorization::solve_blocks(VectorBlocks x, bool transposed) {
  const FlushSubnormals flush;
  condensation_->substitute(Sweep::forward_block, x, transposed);
  for (int block = 0; block < x.count; ++block) factors_.solve(x[block], kBlockColumns, transposed);
  condensation_->substitute(Sweep::backward_block, x, transposed);
}

double TreeFactorization::probe_tree(double* x, std::uint64_t seed) {
  return factors_.probe(x, scramble(scramble(~seed) + system_.comm().rank()));
}

double TreeFactorization::probe(WorkVector& scratch, std::uint64_t seed) {
  const FlushSubnormals flush;
  const Multifrontal::Probe started = condensation_->start_probe(&scratch, seed);
  const double interior = condensation_->substitute(Sweep::probe, {started.x}, false, started.seed);
  return system_.comm().max(std::max(interior, probe_tree(scratch.data(), seed)));
}

void TreeFactorization::multiply_into(SignedLog& determinant) const {
  condensation_->multiply_into(determinant);
  factors_.multiply_into(determinant);
}

}  // namespace tricycle::detail
