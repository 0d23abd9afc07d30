#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/communicator.hpp"
#include "kernels/elimination.hpp"
#include "solver/reduction/schedule.hpp"

namespace tricycle::detail {

/// The factors that the steps of a schedule leave on this rank, and the solve with them. Each step
/// has a piece of one long vector, whose tail is the right-hand side of the element it leaves.
struct ChainFactors {
  /// Rows `places` of a step's vector are the `slots` of the system's vector or, if there are no
  /// slots, the tail of an earlier step's.
  struct Link {
    std::span<const int> places;
    const int* slots = nullptr;
    std::size_t tail = 0;
  };
  struct Node {
    FrontFactors factors;
    std::size_t offset = 0;
    std::array<Link, 2> inputs;
    /// Where a closing step of Yalamov's reduction puts its own block.
    Link output;
    /// The ends of the couplings inside the step's block, which are in neither input.
    Link cut;

    [[nodiscard]] std::size_t tail() const { return offset + factors.eliminated; }
    [[nodiscard]] int tail_length() const { return factors.order - factors.eliminated; }
  };

  std::vector<Node> nodes;
  FactorStore store;
  std::size_t length = 0;

  /// Call once the nodes are known. Only the transpose of Yalamov's reduction `sums_messages`.
  void make_room(bool sums_messages);
  /// Talks to the ranks that the schedule names. Takes the right-hand side from the stages'
  /// interfaces, and puts the solution there. There are `width` interleaved vectors: 1 or
  /// kBlockColumns. Unless the schedule is a tree, the solution leaves out the ghosts.
  void solve(const Communicator& comm, const Schedule& schedule, double* x, int width,
             bool transposed);
  /// Continues a probe (kernels/probe.hpp) from the interfaces, and returns this rank's
  /// sensitivity.
  double probe(const Communicator& comm, const Schedule& schedule, double* x, std::uint64_t seed);

 private:
  template <int kItem>
  class Solve;

  RawVector<double> vector_, incoming_;
  /// 0, 1, 2, ..., as long as the largest front.
  std::vector<int> counting_;
};

}  // namespace tricycle::detail
