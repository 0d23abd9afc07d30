#pragma once

#include <optional>
#include <queue>
#include <vector>

#include "kernels/sample_matrix.hpp"

namespace tricycle::detail {

/// Finds, again and again, a cheap 1x1 or 2x2 pivot that is stable in every sample.
///
/// Rows wait in a heap under an estimate of their best pivot's cost. Only the row on top is
/// examined; it is taken if it stays on top.
class PivotSearch {
 public:
  struct Choice {
    int p, q;  ///< The same for a 1x1 pivot.
    double cost;
  };

  PivotSearch(const StagePattern& pattern, const SampleMatrix& matrix, double threshold);

  /// The next pivot, which is then no longer a candidate; nothing if no stable one is left.
  std::optional<Choice> next();
  /// Notes that an elimination has changed a row.
  void changed(int row);
  [[nodiscard]] bool is_candidate(int row) const { return rows_[row].candidate; }

 private:
  struct Row {
    bool candidate = false;
    bool measured = false;
    int version = 0;
    Samples largest{};
    Samples second_largest{};
  };
  struct Waiting {
    double cost;
    int row, version;
    bool operator<(const Waiting& other) const {
      return cost != other.cost ? cost > other.cost : row > other.row;
    }
  };

  const Row& measure(int row);
  [[nodiscard]] double pair_updates(int p, int q) const;
  double single_bound(int p);
  double pair_bound(int p, int q, int entry);
  Choice best_for(int p);

  const SampleMatrix& matrix_;
  double limit_;
  std::vector<Row> rows_;
  std::priority_queue<Waiting> heap_;
  std::vector<int> mark_;
};

}  // namespace tricycle::detail
