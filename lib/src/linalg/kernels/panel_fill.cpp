#include "kernels/panel_fill.hpp"

#include <utility>

#include "kernels/lookahead.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/panel_fill.cpp"
#include <hwy/foreach_target.h>

#include "kernels/quad_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// A band of this many lines is read side by side, and fills whole cache lines of each column.
constexpr int kBand = 16;

/// How far beyond each place that is written to ask for memory: to the same place in a later panel
/// or, if that would not stay in the cache, in the next band.
HWY_INLINE std::ptrdiff_t distance_ahead(const DensePanel& panel) {
  constexpr std::ptrdiff_t kStaysInCache = 12000;
  const auto size = static_cast<std::ptrdiff_t>(panel.end() - panel.offset);
  return size > kStaysInCache ? kBand : std::max(size, Lookahead::kDistance);
}

/// Writes one patch. It adds up everything that it writes times zero, which is NaN unless all of it
/// is finite.
template <bool kSummed>
class PatchWriter {
 public:
  HWY_INLINE PatchWriter(const PanelPatch& patch, const double* given, const DensePanel& panel,
                         double* values)
      : source_(patch.source),
        given_(given),
        panel_(panel),
        corner_(values + patch.row),
        column_(patch.column),
        distance_(distance_ahead(panel)),
        faults_(Quad::all(0)) {}

  HWY_INLINE Quad to_columns() {
    Lookahead ahead(given_ + source_.start + Lookahead::kDistance);
    for (int line = 0; line < source_.lines; ++line) {
      const double* from = given_ + source_.start_of(line);
      double* to = corner_ + panel_.place(0, column_ + line);
      int i = 0;
      for (; i + kTile * kTile <= source_.length; i += kTile * kTile) {
        ahead.forward();
        Quad tile[kTile];
        for (int k = 0; k < kTile; ++k)
          tile[k] = write(Quad::at(from + i + k * kTile), to + i + k * kTile);
        note(tile);
      }
      for (; i + kTile <= source_.length; i += kTile)
        faults_ = faults_.plus(write(Quad::at(from + i), to + i), Quad::all(0));
      for (; i < source_.length; ++i) write(from[i], to + i);
    }
    return faults_ + Quad::all(fault_);
  }

  HWY_INLINE Quad to_rows() {
    for (int band = 0; band < source_.lines; band += kBand) {
      const int end = std::min(source_.lines, band + kBand);
      const double* first = given_ + source_.start_of(band);
      Lookahead ahead(given_ + source_.start_of(end) + Lookahead::kDistance);
      for (int j = 0; j < source_.length_of(end - 1); j += kTile) {
        const int width = std::min(kTile, source_.length - j);
        double* to[kTile];
        to[0] = corner_ + panel_.place(0, column_ + j);
        const std::ptrdiff_t stride = panel_.stride((column_ + j) & -kTile);
        for (int c = 1; c < kTile; ++c)
          to[c] = column_ % kTile == 0 ? to[0] + c * stride
                                       : corner_ + panel_.place(0, column_ + j + c);
        const int top = source_.triangle ? std::max(band, j) : band;
        write_columns(top == band ? first + j : given_ + source_.start_of(top) + j, top, end, j,
                      width, to, ahead);
      }
    }
    return faults_ + Quad::all(fault_);
  }

 private:
  /// The values j to j + width - 1 of the lines from i to `end`, the first of which is at `from`.
  HWY_INLINE void write_columns(const double* from, int i, int end, int j, int width,
                                double* const (&to)[kTile], Lookahead& ahead) {
    const int growth = source_.stride == PatchSource::kPacked ? 1 : 0;
    std::ptrdiff_t step = growth != 0 ? i + 1 : source_.stride;
    const auto next_line = [&] {
      return std::exchange(from, from + std::exchange(step, step + growth));
    };
    for (; width == kTile && i + kTile <= end; i += kTile) {
      ahead.forward();
      Quad tile[kTile];
      for (Quad& line : tile) line = Quad::at(next_line());
      transpose(tile);
      // Past the end of a short line of a triangle lie other values.
      for (int c = 1; c < kTile && source_.triangle && i == j; ++c)
        tile[c] = tile[c].from_place_on(c);
      for (int c = 0; c < kTile; ++c) {
        __builtin_prefetch(to[c] + i + distance_, 1, 2);
        tile[c] = write(tile[c], to[c] + i);
      }
      note(tile);
    }
    for (; i < end; ++i) {
      const double* line = next_line();
      for (int c = 0; c < std::min(width, source_.length_of(i) - j); ++c) write(line[c], to[c] + i);
    }
  }

  HWY_INLINE Quad write(Quad values, double* to) const {
    if (kSummed) values = values + Quad::at(to);
    values.put(to);
    return values;
  }
  HWY_INLINE void write(double value, double* to) {
    fault_ += (*to = kSummed ? *to + value : value) * 0;
  }
  HWY_INLINE void note(const Quad (&tile)[kTile]) {
    const Quad zero = Quad::all(0);
    faults_ =
        faults_ + (tile[0] * zero).plus(tile[1], zero).plus(tile[2], zero).plus(tile[3], zero);
  }

  const PatchSource source_;
  const double* given_;
  const DensePanel panel_;
  double* corner_;
  int column_;
  std::ptrdiff_t distance_;
  double fault_ = 0;
  Quad faults_;
};

template <bool kSummed>
HWY_INLINE Quad write_patch(const PanelPatch& patch, const double* given, const DensePanel& panel,
                            double* values) {
  PatchWriter<kSummed> writer(patch, given, panel, values);
  return patch.to_columns ? writer.to_columns() : writer.to_rows();
}

bool fill(std::span<const DensePanel> panels, Interval some, std::span<const PanelPatch> patches,
          const double* const* arrays, double* values, double* diagonal) {
  Quad faults = Quad::all(0);
  auto patch = std::ranges::lower_bound(patches, some.first, {}, &PanelPatch::panel);
  for (int p = some.first; p < some.last; ++p) {
    const DensePanel panel = panels[p];
    if (patch != patches.end() && patch->panel == p && patch->summed)
      std::fill(values + panel.offset, values + panel.end(), 0.0);
    for (; patch != patches.end() && patch->panel == p; ++patch) {
      const double* given = arrays[patch->array];
      faults = faults + (patch->summed ? write_patch<true>(*patch, given, panel, values)
                                       : write_patch<false>(*patch, given, panel, values));
    }
    double* entry = values + panel.offset;
    for (int j = 0; panel.row == panel.column && j < panel.columns; ++j) {
      diagonal[panel.row + j] = std::exchange(entry[j - panel.top(j & -kTile)], 0);
      entry += panel.stride(j & -kTile);
    }
  }
  double sums[kTile];
  faults.put(sums);
  return sums[0] + sums[1] + sums[2] + sums[3] == 0;
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(fill);

namespace {

/// The rows and columns that a patch spans.
struct Extent {
  int top, bottom, left, right;

  explicit Extent(const PanelPatch& patch)
      : top(patch.row),
        bottom(top + (patch.to_columns ? patch.source.length : patch.source.lines)),
        left(patch.column),
        right(left + (patch.to_columns ? patch.source.lines : patch.source.length)) {}
  [[nodiscard]] bool meets(const Extent& other) const {
    return top < other.bottom && other.top < bottom && left < other.right && other.left < right;
  }
};

/// A triangle is written in whole tiles, with zeros above its diagonal. Those stay within their
/// columns only if it begins at a tile of the panel.
bool can_be_copied(std::span<const PanelPatch> patches) {
  constexpr int kMostCompared = 16;
  for (int p = 0; p < count(patches); ++p) {
    if (p > kMostCompared || (patches[p].source.triangle && patches[p].column % kTile != 0))
      return false;
    for (const PanelPatch& earlier : patches.first(p)) {
      if (Extent(patches[p]).meets(Extent(earlier))) return false;
    }
  }
  return true;
}

}  // namespace

void prepare_patches(std::span<PanelPatch> patches) {
  if (!std::ranges::is_sorted(patches, {}, &PanelPatch::panel))
    std::ranges::stable_sort(patches, {}, &PanelPatch::panel);
  for (auto first = patches.begin(); first != patches.end();) {
    const int panel = first->panel;
    const auto last = std::find_if(first, patches.end(),
                                   [&](const PanelPatch& patch) { return patch.panel != panel; });
    const bool summed = !can_be_copied({first, last});
    for (; first != last; ++first) first->summed = summed;
  }
}

bool fill_panels(std::span<const DensePanel> panels, Interval some,
                 std::span<const PanelPatch> patches, const double* const* arrays, double* values,
                 double* diagonal) {
  return HWY_DYNAMIC_DISPATCH(fill)(panels, some, patches, arrays, values, diagonal);
}

}  // namespace tricycle::detail
#endif
