#include "solver/tree/tree_plan.hpp"

#include "kernels/front_cost.hpp"

namespace tricycle::detail {
namespace {

/// A row that some rank keeps. Every front has its rows in this order.
struct KeptRow {
  /// The size of the group that eliminates it.
  Index group;
  Index id;
  auto operator<=>(const KeptRow&) const = default;
};

/// Collective. One for each slot, which has a meaning if the slot is kept.
std::vector<KeptRow> describe_slots(ScaledSystem& system) {
  const Communicator& comm = system.comm();
  VectorLayout& layout = system.layout();
  WorkVector highest(layout.size(), comm.rank());
  WorkVector from_top(layout.size(), comm.size() - comm.rank());
  WorkVector ids = system.zero_vector();
  for (int row = 0; row < count(layout.row_slots()); ++row)
    ids[row] = static_cast<double>(system.matrix().row_id(0, row));
  comm.checkpoint();
  for (WorkVector* ranks : {&highest, &from_top})
    layout.fold_ghosts(ranks->data(), VectorLayout::Fold::max);
  for (WorkVector* facts : {&highest, &from_top, &ids}) layout.fill_ghosts(facts->data());

  std::vector<KeptRow> rows(layout.size());
  for (int slot = 0; slot < layout.size(); ++slot) {
    const int low = comm.size() - static_cast<int>(from_top[slot]);
    const int high = static_cast<int>(highest[slot]);
    RankRange group{0, comm.size()};
    for (RankRange half = group; half.size() > 1 && half.holds(high);
         half = half.half(half.side_of(low)))
      group = half;
    rows[slot] = {group.size(), static_cast<Index>(ids[slot])};
  }
  return rows;
}

/// Collective. The groups above this rank, each with a communicator of its own.
std::vector<TreePlan::Level> levels_above(const Communicator& comm) {
  std::vector<TreePlan::Level> levels;
  RankRange own{0, comm.size()};
  // The deepest leaf is the last, and the others keep in step with it.
  for (RankRange last = own; last.size() > 1; last = last.half(1)) {
    comm.checkpoint();
    std::unique_ptr<Transport> part = comm.transport().split(own.first);
    if (own.size() == 1) continue;
    levels.push_back({own, std::make_unique<Communicator>(std::move(part)), {}, {}});
    own = own.half(own.side_of(comm.rank()));
  }
  std::ranges::reverse(levels);
  comm.checkpoint();
  return levels;
}

/// Collective on the level's group. `rows` and `pivots` describe the child that this rank belongs
/// to: the rows that it leaves, and how many it eliminates. They come back describing the level.
void plan_level(TreePlan::Level& level, std::vector<KeptRow>& rows, int& pivots) {
  std::array<std::vector<KeptRow>, 2> left{rows, rows};
  for (int side = 0; side < 2; ++side) {
    const RankRange half = level.group.half(side);
    int eliminated = pivots;
    level.comm->broadcast_in_place(std::span(&eliminated, 1), half.first - level.group.first);
    level.comm->broadcast(left[side], half.first - level.group.first);
    level.children[side].layout = {half, eliminated, count(left[side])};
  }
  rows.clear();
  std::ranges::set_union(left[0], left[1], std::back_inserter(rows));
  for (int side = 0; side < 2; ++side) {
    for (const KeptRow& row : left[side])
      level.children[side].places.push_back(place_in(rows, row));
  }
  pivots = place_in(rows, KeptRow{level.group.size() + 1, 0});
  rows.erase(rows.begin(), rows.begin() + pivots);
  level.layout = {level.group, pivots, count(rows)};
}

}  // namespace

TreePlan::TreePlan(ScaledSystem& system) {
  const std::vector<KeptRow> described = describe_slots(system);
  for (int slot = 0; slot < count(described); ++slot) {
    if (system.kept()[slot] != 0) slots.push_back(slot);
  }
  std::ranges::sort(slots, {}, [&](int slot) { return described[slot]; });
  std::vector<KeptRow> rows;
  rows.reserve(slots.size());
  for (const int slot : slots) rows.push_back(described[slot]);
  levels = levels_above(system.comm());

  // An error in one group goes up from level to level, and so reaches all the ranks.
  std::exception_ptr failure;
  int pivots = 0;
  for (Level& level : levels) {
    try {
      level.comm->cautiously([&] {
        if (failure) std::rethrow_exception(failure);
        plan_level(level, rows, pivots);
      });
    } catch (...) {
      failure = std::current_exception();
    }
  }
  system.comm().agree(failure);
}

double TreePlan::cost() const {
  // Two reductions and a few messages, in a factorization and in its solves.
  constexpr double kLatency = 1e5;
  double total = 0;
  for (const Level& level : levels) {
    const FrontLayout& front = level.layout;
    // The panels are factored, sent and solved with one after another.
    const double serial = (10 + front.width / 8.0) * factor_entries(front.candidates, front.rest);
    total += kLatency + single_time(front.candidates, front.rest) / front.ring.size() +
             (front.ring.size() > 1 ? serial / 2 : 0);
  }
  return total;
}

}  // namespace tricycle::detail
