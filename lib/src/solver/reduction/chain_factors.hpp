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

    [[nodiscard]] std::size_t tail() const { return offset + factors.eliminated; }
    [[nodiscard]] int tail_length() const { return factors.order - factors.eliminated; }
  };

  std::vector<Node> nodes;
  FactorStore store;
  std::size_t length = 0;
  RawVector<double> vector;
  RawVector<double> incoming;

  /// Talks to the ranks that the schedule names. Takes the right-hand side from the stages'
  /// interfaces, where slot i is x[i * stride], and puts the solution there. Unless the schedule is
  /// a tree, the solution leaves out the ghosts.
  void solve(const Communicator& comm, const Schedule& schedule, double* x, int stride,
             bool transposed);
  /// Continues a probe (kernels/probe.hpp) from the interfaces, and returns this rank's
  /// sensitivity.
  double probe(const Communicator& comm, const Schedule& schedule, double* x, std::uint64_t seed);

 private:
  struct Slots {
    double* data;
    Index stride;
    double& operator[](int slot) const { return data[slot * stride]; }
  };

  template <class Substitute>
  void forward(const Communicator& comm, const Schedule& schedule, Slots x, Substitute substitute);
  void backward(const Communicator& comm, const Schedule& schedule, Slots x, bool transposed);
  void solve_yalamov_transposed(const Communicator& comm, const Schedule& schedule, Slots x);
  void give(const Link& link, const double* own, Slots x);
};

}  // namespace tricycle::detail
