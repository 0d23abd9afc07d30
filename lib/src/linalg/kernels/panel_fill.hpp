// Copying a caller's rectangles of values into dense panels.
#pragma once

#include <span>

#include "kernels/dense_panel.hpp"

namespace tricycle::detail {

/// Some lines of values in a caller's array.
struct PatchSource {
  /// As the stride of a triangle: its lines follow one another with no gaps.
  static constexpr int kPacked = 0;

  int start, lines, length, stride;
  /// Whether line i has only its first i + 1 values.
  bool triangle;

  [[nodiscard]] int start_of(int line) const {
    return start + static_cast<int>(stride == kPacked ? line * (line + Index{1}) / 2
                                                      : Index{line} * stride);
  }
  [[nodiscard]] int length_of(int line) const { return triangle ? line + 1 : length; }
  [[nodiscard]] int values() const {
    return static_cast<int>(triangle ? Index{lines} * (lines + 1) / 2 : Index{lines} * length);
  }
  bool operator==(const PatchSource&) const = default;
};

/// Where such lines go in a panel: to its rows from (row, column) on, or to its columns. A triangle
/// goes to rows.
struct PanelPatch {
  int panel, row, column;
  PatchSource source;
  unsigned char array;
  bool to_columns;
  /// Whether the patches of its panel are summed into zeros. If not, they lie apart and are copied.
  bool summed = true;
};

/// Sorts patches by panel, and finds those that can be copied.
void prepare_patches(std::span<PanelPatch> patches);

/// Fills some of the panels from the arrays, and moves the diagonal of the matrix to `diagonal`.
/// Entries that no patch covers must be zero already. Returns whether all values are finite.
bool fill_panels(std::span<const DensePanel> panels, Interval some,
                 std::span<const PanelPatch> patches, const double* const* arrays, double* values,
                 double* diagonal);

}  // namespace tricycle::detail
