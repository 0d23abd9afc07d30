// Access to arrays that interleave the stages of a batch, compiled once per instruction set.
#if defined(TRICYCLE_KERNELS_BATCH_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TRICYCLE_KERNELS_BATCH_SIMD_INL
#undef TRICYCLE_KERNELS_BATCH_SIMD_INL
#else
#define TRICYCLE_KERNELS_BATCH_SIMD_INL
#endif

#include <hwy/highway.h>

#include <cstddef>

#include "kernels/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
inline constexpr int kFullWidth = hn::MaxLanes(hn::CappedTag<double, kMostLanes>());

template <int kLanes>
struct Batch {
  using Tag = hn::CappedTag<double, kLanes>;
  using Vector = hn::Vec<Tag>;

  static HWY_INLINE Vector get(const double* array, std::ptrdiff_t item) {
    return hn::LoadU(Tag(), array + item * kLanes);
  }
  static HWY_INLINE void put(Vector value, double* array, std::ptrdiff_t item) {
    hn::StoreU(value, Tag(), array + item * kLanes);
  }
  static HWY_INLINE Vector all(double value) { return hn::Set(Tag(), value); }
  static HWY_INLINE Vector zero() { return hn::Zero(Tag()); }
};

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
