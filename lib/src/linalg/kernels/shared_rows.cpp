#include "kernels/shared_rows.hpp"

namespace tricycle::detail {
namespace {

/// The round in which each row is eliminated; for a kept row, the number of rounds.
std::vector<int> rounds_of_rows(const AssemblyTree& tree, const TreeDivision& division) {
  std::vector<int> round_of(std::ranges::max(tree.rows) + 1, count(division.rounds));
  for (int round = 0; round < count(division.rounds); ++round) {
    for (const TreeDivision::Part& part : division.rounds[round]) {
      for (const int n : part.nodes) {
        const AssemblyTree::Node& node = tree.nodes[n];
        for (int i = 0; i < node.pivots; ++i) round_of[tree.rows[node.first_row + i]] = round;
      }
    }
  }
  return round_of;
}

}  // namespace

void find_shared_rows(const AssemblyTree& tree, const TreeDivision& division,
                      LaneSchedule& schedule) {
  const int rounds = count(division.rounds);
  const std::vector<int> round_of = rounds_of_rows(tree, division);
  schedule.shares_rows.assign(tree.nodes.size(), 0);
  // The last part that listed each row.
  std::vector<int> listed_by(round_of.size(), -1);
  for (int round = 0; round < rounds; ++round) {
    for (int k = 1; k < count(division.rounds[round]); ++k) {
      const int part = schedule.rounds[round] + k;
      for (const int n : division.rounds[round][k].nodes) {
        for (const int row : tree.rest_of(tree.nodes[n])) {
          if (round_of[row] <= round) continue;
          schedule.shares_rows[n] = 1;
          if (listed_by[row] != part) schedule.parts[part].shared_rows.push_back(row);
          listed_by[row] = part;
        }
      }
    }
  }

  schedule.shared_number.assign(round_of.size(), -1);
  schedule.shared_in_round.resize(rounds);
  for (int round = rounds - 1, next = 0; round >= 0; --round) {
    for (int row = 0; row < count(round_of); ++row) {
      if (listed_by[row] >= 0 && round_of[row] == round + 1) schedule.shared_number[row] = next++;
    }
    schedule.shared_in_round[round] = next;
  }
  for (LaneSchedule::Batch& batch : schedule.batches) {
    batch.shares_rows =
        std::ranges::any_of(std::span(schedule.nodes).subspan(batch.first_node, batch.lanes),
                            [&](int n) { return schedule.shares_rows[n] != 0; });
  }
}

}  // namespace tricycle::detail
