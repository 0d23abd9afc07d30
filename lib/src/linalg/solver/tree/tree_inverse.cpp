#include "solver/tree/tree_inverse.hpp"

namespace tricycle::detail {

LevelInverter::LevelInverter(const TreeFactors& factors, int sides, ThreadPool& threads,
                             const std::function<bool()>& stop)
    : factors_(factors), comm_(factors.comm), sides_(sides), ring_(factors.comm, threads, stop) {}

void LevelInverter::run(KeptInverse& kept) {
  const FlushSubnormals flush;
  share_panel_shapes();
  Strided<double> leaf{};
  comm_.together([&] {
    make_room();
    leaf = kept.add(factors_.slots);
  });
  std::exception_ptr failure;
  for (int l = count(levels_) - 1; l >= 0; --l) {
    const FactoredRing front = front_of(l);
    if (front.layout.ring.holds(comm_.rank())) ring_.run(front, levels_[l].z, failure);
    for (const PanelFactors& panel : front.panels)
      kept.largest_multiplier =
          std::max(kept.largest_multiplier, largest_multiplier(panel.factors));

    FrontInverse tail{{leaf, leaf}};
    if (l > 0 && front_of(l - 1).layout.ring.holds(comm_.rank())) {
      const FactoredRing child = front_of(l - 1);
      const WideInverse& z = levels_[l - 1].z;
      const int end = child.layout.panels();
      const int delayed = child.layout.last_owner() == comm_.rank() ? child.carried_into(end) : 0;
      tail = z.from(z.top(end) - delayed, child.firsts[end]);
    }
    hand_down(l, tail);
  }
  comm_.agree(failure);
}

void LevelInverter::share_panel_shapes() {
  comm_.together([&] {
    levels_.resize(factors_.levels.size());
    for (int l = 0; l < count(levels_); ++l)
      levels_[l].firsts.assign(factors_.levels[l].layout.panels() + 1, 0);
  });
  for (int l = 0; l < count(levels_); ++l) {
    for (const PanelFactors& panel : factors_.levels[l].panels)
      levels_[l].firsts[panel.index + 1] = panel.first + panel.factors.eliminated;
    factors_.plan.levels[l].comm->reduce<int>(levels_[l].firsts, Op::max);
  }
}

void LevelInverter::make_room() {
  for (int l = 0; l < count(levels_); ++l) {
    const FactoredRing front = front_of(l);
    WideInverse& z = levels_[l].z;
    int most_carried = 0;
    for (int k = 0; k <= front.layout.panels(); ++k)
      most_carried = std::max(most_carried, front.carried_into(k));
    z.shape(front.layout, comm_.rank(), most_carried, sides_);
    room_for(storage_[l % 2], z.size() + 1);
    if (front.layout.ring.holds(comm_.rank())) ring_.prepare(front, z);
    list_tail_rows(l);
  }
  for (int l = 0; l < count(levels_); ++l) levels_[l].z.place_at(storage_[l % 2].data());
}

void LevelInverter::list_tail_rows(int l) {
  const TreePlan::Level& planned = factors_.plan.levels[l];
  const FrontLayout& layout = factors_.levels[l].layout;
  const RankRange group = planned.group;
  const int rank = comm_.rank();
  Level& level = levels_[l];
  level.sent.assign(group.size(), {});
  level.received.assign(group.size(), {});
  for (int side = 0; side < 2; ++side) {
    const FrontLayout& child = planned.children[side].layout;
    const std::vector<int>& places = factors_.levels[l].places[side];
    const int delayed = count(places) - child.rest;
    for (int i = 0, own = 0; i < count(places); ++i) {
      const int block = layout.block_of(places[i]);
      const int sender = layout.owner(block);
      const int receiver = i < delayed ? child.last_owner() : child.owner_of_rest(i - delayed);
      if (receiver == rank) level.received[sender - group.first].push_back(own++);
      if (sender != rank) continue;
      level.sent[receiver - group.first].push_back(level.z.top(block) + places[i] -
                                                   layout.start(block));
    }
  }
  const auto numbers_in_row = [&](int receiver) {
    const int side = group.side_of(receiver);
    return Index{sides_for(group.half(side))} * count(factors_.levels[l].places[side]);
  };
  for (int other = group.first; other < group.last; ++other) {
    if (other == rank) continue;
    const int i = other - group.first;
    room_for(outgoing_, local_size(numbers_in_row(other) * count(level.sent[i])));
    room_for(incoming_, local_size(numbers_in_row(rank) * count(level.received[i])));
  }
}

/// The ranks meet in pairs, so that each needs room for only one message each way.
void LevelInverter::hand_down(int l, const FrontInverse& tail) {
  const RankRange group = factors_.plan.levels[l].group;
  const Level& level = levels_[l];
  const FrontInverse z = level.z.from(0, 0);
  // Calls visit(side, column of the child, column of the front) for the child that has a rank.
  const auto for_each_column = [&](int rank, auto visit) {
    const std::vector<int>& places = factors_.levels[l].places[group.side_of(rank)];
    const int sides = sides_for(group.half(group.side_of(rank)));
    for (int side = 0; side < sides; ++side) {
      for (int j = 0; j < count(places); ++j) visit(side, j, places[j]);
    }
  };
  const int rank = comm_.rank();
  const int own = rank - group.first;
  for (int turn = 1; turn < group.size(); ++turn) {
    const int to = (own + turn) % group.size();
    const int from = (own + group.size() - turn) % group.size();
    const std::vector<int>& sent = level.sent[to];
    const std::vector<int>& received = level.received[from];
    double* end = outgoing_.data();
    for_each_column(group.first + to, [&](int side, int /*j*/, int place) {
      for (const int row : sent) *end++ = z.sides[side].column(place)[row];
    });
    std::size_t expected = 0;
    for_each_column(rank, [&](int, int, int) { expected += received.size(); });
    comm_.exchange<double>({outgoing_.data(), end}, sent.empty() ? kNoRank : group.first + to,
                           {incoming_.data(), expected},
                           received.empty() ? kNoRank : group.first + from, kSetupTag);
    const double* next = incoming_.data();
    for_each_column(rank, [&](int side, int j, int /*place*/) {
      for (const int row : received) tail.sides[side].column(j)[row] = *next++;
    });
  }
  const std::vector<int>& staying = level.sent[own];
  for_each_column(rank, [&](int side, int j, int place) {
    for (int i = 0; i < count(staying); ++i)
      tail.sides[side].column(j)[level.received[own][i]] = z.sides[side].column(place)[staying[i]];
  });
}

}  // namespace tricycle::detail
