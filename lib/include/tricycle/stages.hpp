#pragma once

#include <string>
#include <vector>

namespace tricycle {

/// The stages first, ..., last - 1.
struct StageRange {
  int first = 0;
  int last = 0;
  [[nodiscard]] int size() const { return last - first; }
};

/// Stages found for a matrix that came without labels.
struct Structure {
  enum class Source {
    none,   ///< There is no useful chain: every row is in stage 0.
    names,  ///< The indices in the names of the rows, checked against the graph.
    graph   ///< The sparsity graph alone.
  };

  Source source = Source::none;
  /// How the stages were found, or why there are none.
  std::string reason;
  /// For each of this rank's rows, its stage from 0 up, or kBorder.
  std::vector<int> stages;
  /// Empty, or for each row a place within its stage. In that order the stages repeat, where in the
  /// caller's they do not.
  std::vector<int> places;
};

}  // namespace tricycle
