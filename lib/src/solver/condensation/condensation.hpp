#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "kernels/multifrontal.hpp"
#include "solver/backends/mumps_stages.hpp"
#include "solver/condensation/lane_group.hpp"
#include "solver/factorization.hpp"
#include "solver/scaled_system.hpp"

namespace tricycle::detail {

/// Eliminates the interior of each of this rank's stages, with whichever kernel suits it.
class Condensation {
 public:
  /// Not collective. The system's present values guide the orderings.
  Condensation(const ScaledSystem& system, Kernel kernel);

  /// The flops that the pivoting kernel would spend on the stages that are not in lanes.
  [[nodiscard]] double estimated_flops() const;
  /// Collective. From now on MUMPS condenses the stages, with help from ranks that own none.
  void use_mumps();

  /// Condenses the stages that go in lanes or through MUMPS. It talks only to helping ranks.
  void begin(const Care& care);
  /// Forgets the calls of `remainder` since `begin`.
  void rewind();
  /// Call once for each stage. The pivoting kernel runs only now, so that a large Schur complement
  /// is used while it is in the cache, and never stored. It stays valid until the next stage but
  /// one.
  Remainder remainder(int stage);
  void add_to(Outcome& outcome) const;

  void forward(double* x);
  void backward(double* x);

 private:
  struct Ordering {
    std::optional<AssemblyTree> tree;
    int overruns = 0;
    int patience = 1;
  };
  struct Pivoted {
    int stage;
    std::span<const InteriorFront> fronts;
  };

  const AssemblyTree& tree_for(int stage);
  Remainder pivot(int stage);

  const ScaledSystem& system_;
  std::vector<Ordering> orderings_;
  std::vector<LaneGroup> groups_;
  std::vector<int> group_of_pattern_;
  std::vector<int> member_of_batch_;
  std::array<Multifrontal, 2> multifrontal_;
  std::unique_ptr<MumpsStages> mumps_;
  Care care_;
  std::vector<Pivoted> pivoted_;
  std::vector<Index> nulls_;
  PivotTally pivoted_tally_;
  int lane_stages_ = 0;
  int mumps_stages_ = 0;
  int new_plans_ = 0;
};

}  // namespace tricycle::detail
