#include "solver/batches.hpp"

#include "kernels/lane_plan.hpp"

namespace tricycle::detail {

Batches::Batches(const StagedMatrix& matrix) : of_stage(matrix.local_stages()) {
  const int width = simd_width();
  const Buckets members(count(matrix.patterns()), matrix.local_stages(),
                        [&](int stage) { return matrix.pattern_index(stage); });
  for (int pattern = 0; pattern < count(matrix.patterns()); ++pattern) {
    // Empty lanes cost memory, which only the lanes kernel repays.
    const int fewest = suits_lanes(matrix.patterns()[pattern]) ? std::min(2, width) : width;
    for (std::span<const int> left = members[pattern]; !left.empty();) {
      Batch& batch = list.emplace_back();
      batch.pattern = pattern;
      batch.width = count(left) >= fewest ? width : 1;
      batch.lanes = std::min(batch.width, count(left));
      std::copy_n(left.begin(), batch.lanes, batch.stages.begin());
      left = left.subspan(batch.lanes);
    }
  }
  // Wide batches go first, so that they are aligned.
  std::ranges::stable_sort(list, std::greater(), &Batch::width);
  for (int b = 0; b < count(list); ++b) {
    Batch& batch = list[b];
    const StagePattern& pattern = matrix.patterns()[batch.pattern];
    batch.first_value = values;
    batch.first_slot = slots;
    values += pattern.entries.size() * batch.width;
    slots = local_size(slots + Index{pattern.variables()} * batch.width + kMostLanes) - kMostLanes;
    for (int lane = 0; lane < batch.lanes; ++lane) of_stage[batch.stages[lane]] = {b, lane};
  }
  slots = padded(slots, kMostLanes);
}

VectorLayout Batches::layout(const StagedMatrix& matrix) const {
  std::vector<VectorLayout::Placement> placements;
  placements.reserve(of_stage.size());
  for (const auto [batch, lane] : of_stage) {
    placements.push_back({list[batch].first_slot + lane, list[batch].width});
  }
  return {matrix, std::move(placements), slots};
}

}  // namespace tricycle::detail
