// The order in which the chain is reduced.
//
// Block b of the chain lies to the left of stage b. A condensed stage is an *element*: a small
// matrix on the blocks at its two ends. A step adds up two elements that meet at a block and
// eliminates that block, which leaves one longer element:
//
//     a ---left--- b ---right--- c      becomes      a ---------- c
//
// Every method is a different set of such steps.
#pragma once

#include <array>
#include <vector>

#include "core/communicator.hpp"
#include "matrix/stage_owners.hpp"
#include "tricycle/options.hpp"

namespace tricycle::detail {

/// Which rows make up block b.
enum class Grouping {
  by_cut,   ///< Those of stage b that touch stage b - 1, and those of b - 1 that touch only b.
  by_stage  ///< Those of stage b that condensation leaves, as in the thesis.
};

struct Step {
  enum class Kind {
    eliminate,  ///< Adds its inputs and eliminates `block`.
    convert,    ///< Makes a dense element of a stage, to send it or to use it twice.
    receive,    ///< Stands for a step of rank `peer`.
    assist      ///< Helps rank `peer` with a step.
  };
  struct Input {
    enum class Kind { none, stage, step } kind = Kind::none;
    int index = 0;  ///< Among this rank's stages or steps.
  };

  Kind kind = Kind::eliminate;
  int block = 0;
  std::array<Input, 2> inputs;
  /// Nothing is left after it: it eliminates the border too.
  bool closing = false;
  /// Whether its pivots count toward the inertia.
  bool counted = true;
  int peer = 0;
  /// The level of cyclic reduction across ranks, from 0, or -1. Its ranks form a team.
  int team = -1;
  int local_users = 0;
  std::vector<int> remote_users;
};

struct Schedule {
  /// Run in this order, no rank waits in a cycle and messages arrive in the order they are wanted.
  std::vector<Step> steps;
  int levels = 0;
  /// Whether the steps form a tree, so that a backward pass recovers the unknowns. If not, each
  /// block has a closing step that finds its own.
  bool tree = true;
  /// For each level across ranks, the rank that leads this rank's team, or -1.
  std::vector<int> team_leaders;
};

/// Collective. `method` is partitioned, tcr or ycr.
Schedule make_schedule(const Communicator& comm, const StageOwners& owners, Method method,
                       Grouping grouping);

}  // namespace tricycle::detail
