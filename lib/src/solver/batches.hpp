#pragma once

#include <array>
#include <vector>

#include "kernels/simd.hpp"
#include "matrix/staged_matrix.hpp"
#include "matrix/vector_layout.hpp"

namespace tricycle::detail {

/// Stages of one pattern whose values and vectors are interleaved, one per SIMD lane.
struct Batch {
  int pattern = 0;
  int width = 1;  ///< simd_width() or 1.
  int lanes = 0;  ///< How many hold a stage. The others hold zeros.
  std::array<int, kMostLanes> stages{};
  std::size_t first_value = 0;
  int first_slot = 0;
};

/// This rank's stages in batches. Neighbours in time go together, since they tend to have the same
/// active bounds and so to accept the same pivots.
struct Batches {
  struct Seat {
    int batch, lane;
  };

  std::vector<Batch> list;
  std::vector<Seat> of_stage;
  std::size_t values = 0;
  int slots = 0;

  explicit Batches(const StagedMatrix& matrix);
  [[nodiscard]] VectorLayout layout(const StagedMatrix& matrix) const;
};

}  // namespace tricycle::detail
