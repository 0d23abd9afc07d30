#include "solver/inverse/inverse_sweep.hpp"

#include <array>
#include <cmath>

#include "core/interrupt.hpp"

namespace tricycle::detail {

bool InverseSweep::may_hold(const ScaledSystem& system, const Factorization& factors,
                            const WantedEntries& wanted) {
  bool held = false;
  system.comm().together([&] {
    if (!wanted.have_slots()) return;
    reader_.sort(system, *factors.condensation_for_inverse(), wanted.lines());
    held = reader_.on_pattern();
  });
  return system.comm().all(held);
}

InverseSweep::Result InverseSweep::run(ScaledSystem& system, Factorization& factors,
                                       const WantedEntries& wanted,
                                       const std::function<bool()>& stop) {
  const Communicator& comm = system.comm();
  const Condensation& condensation = *factors.condensation_for_inverse();
  const AssemblyTree& tree = condensation.tree().tree();
  kept_.clear();
  factors.invert_kept(kept_);

  Result result;
  comm.together([&] {
    if (!wanted.have_slots()) throw Error("an entry of the inverse has no place in the matrix");
    result.values.reserve(wanted.size());
    prefer_huge_pages(result.values.data(), wanted.size() * sizeof(double));
    result.values.resize(wanted.size());
    reader_.sort(system, condensation, wanted.lines());
    reader_.start(result.values.data());
    check_.start(system, tree);
    inverter_.start(condensation.tree(), system.layout().size(), system.threads());
    places_.assign(system.layout().size(), InverseView::kAbsent);
    descend(tree, stop);
  });
  result.error = check_.error(system.layout());
  std::array worst{reader_.found_all() ? 0.0 : 1.0,
                   std::max(kept_.largest_multiplier, inverter_.largest_multiplier())};
  comm.reduce<double>(worst, Op::max);
  result.complete = worst[0] == 0;
  result.largest_multiplier = worst[1];
  return result;
}

/// Each root starts from the first block that holds its tail.
void InverseSweep::descend(const AssemblyTree& tree, const std::function<bool()>& stop) {
  constexpr double kCostBetweenPolls = 1e7;
  double cost = 0;
  const TreeInverter::Visit visit = [&](int node, const InverseView& front) {
    reader_.read_front(node, front);
    check_.add_front(node, front);
    cost += single_cost(tree.nodes[node].pivots, tree.nodes[node].rest());
    if (cost < kCostBetweenPolls) return;
    cost = 0;
    throw_if_stopped(stop);
  };
  const int slots = count(places_);
  const std::span<const int> roots = tree.children[count(tree.nodes)];
  const Buckets by_first_row(slots + 1, count(roots), [&](int r) {
    const std::span<const int> tail = inverter_.tail_of(roots[r]);
    return tail.empty() ? slots : tail[0];
  });
  std::vector<char> done(roots.size(), 0);
  const auto start_roots = [&](int first_row, const InverseView& above) {
    const auto has_place = [&](int row) { return places_[row] >= 0; };
    for (const int r : by_first_row[first_row]) {
      if (done[r] != 0 || !std::ranges::all_of(inverter_.tail_of(roots[r]), has_place)) continue;
      inverter_.descend(roots[r], above, visit);
      done[r] = 1;
    }
  };

  start_roots(slots, {});
  for (const auto& [rows, values] : kept_.blocks()) {
    for (int i = 0; i < count(rows); ++i) places_[rows[i]] = i;
    const InverseView block{values, tree.symmetric ? values.data : nullptr, places_.data(),
                            places_.data()};
    reader_.read_block(rows, block);
    check_.add_block(rows, block);
    for (const int row : rows) start_roots(row, block);
    for (const int row : rows) places_[row] = InverseView::kAbsent;
  }
  if (std::ranges::count(done, 0) > 0)
    throw Error("the factorization did not give the inverse on all that condensation left");
}

}  // namespace tricycle::detail
