// The instruction set that the kernels picked at run time.
#pragma once

#include <cstddef>

namespace tricycle::detail {

inline constexpr int kMostLanes = 8;
/// Right-hand sides are solved this many at a time, interleaved row by row.
inline constexpr int kBlockColumns = 8;
/// Large factors take up to this many such blocks in one sweep.
inline constexpr int kMostBlocks = 8;
/// The dense kernels take this many columns at a time.
inline constexpr int kTile = 4;

/// Some blocks of kBlockColumns interleaved vectors, `stride` numbers apart.
struct VectorBlocks {
  double* data;
  int count = 1;
  std::size_t stride = 0;

  double* operator[](int block) const { return data + block * stride; }
};

/// Doubles in a vector: 8 with AVX-512, 4 with AVX2, otherwise 2 or 1.
int simd_width();
const char* simd_name();

/// `size` rounded up to whole vectors. `width` is a power of two.
inline int padded(int size, int width) {
  return (size + width - 1) & -width;
}

/// While it lives, subnormal numbers count as zero. The fill of a stable chain decays through that
/// range, where many processors are a hundred times slower; in an equilibrated matrix it is noise.
class FlushSubnormals {
 public:
  FlushSubnormals();
  ~FlushSubnormals();
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  unsigned saved_ = 0;
};

}  // namespace tricycle::detail
