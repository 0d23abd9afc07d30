// Sorting a rank's entries into stages, and finding the stages that share a pattern.
#pragma once

#include <span>
#include <vector>

#include "core/communicator.hpp"
#include "core/stage_pattern.hpp"
#include "matrix/stage_owners.hpp"

namespace tricycle::detail {

/// A row as seen from one stage.
struct RowRef {
  enum Home : unsigned { own, next, border };
  unsigned key : 30;  ///< Its number within its stage or the border.
  Home home : 2;
};

inline constexpr int kMostRowsInStage = (1 << 30) - 1;

struct StagedEntry {
  int stage;
  RowRef row;
  RowRef column;
};

struct StageTable {
  struct Stage {
    int pattern, first_row, first_ghost, first_value;
  };
  struct Duplicate {
    int value, source;
  };

  std::vector<StagePattern> patterns;
  std::vector<Stage> stages;
  std::vector<int> ghost_keys;
  /// For each stored value, the first entry that gives it; any further ones are `duplicates`.
  std::vector<int> sources;
  std::vector<Duplicate> duplicates;

  /// Adds a stage of a dense chain, whose entries are its diagonal. Its first `left` rows belong to
  /// the cut before it, and it touches `next` rows of the stage after it.
  void add_dense(int size, int left, int next, bool symmetric);
};

/// Collective. `sizes` counts the rows of this rank's stages, without the border.
StageTable tabulate_stages(const Communicator& comm, const StageOwners& owners,
                           std::span<const int> sizes, int border_size,
                           std::span<const StagedEntry> entries, bool symmetric);

/// The only stage of a rank in a divided matrix. The `ghosted` rows are kept as if they were a cut.
StageTable tabulate_part(int size, std::vector<int> ghosted, std::span<const StagedEntry> entries,
                         bool symmetric);

}  // namespace tricycle::detail
