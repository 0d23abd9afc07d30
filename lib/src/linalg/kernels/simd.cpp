#include "kernels/simd.hpp"

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

int width() {
  return hwy::HWY_NAMESPACE::MaxLanes(hwy::HWY_NAMESPACE::CappedTag<double, kMostLanes>());
}

const char* name() {
  return hwy::TargetName(HWY_TARGET);
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(width);
HWY_EXPORT(name);

int simd_width() {
  return HWY_DYNAMIC_DISPATCH(width)();
}

const char* simd_name() {
  return HWY_DYNAMIC_DISPATCH(name)();
}

#ifdef __SSE2__
FlushSubnormals::FlushSubnormals() : saved_(_mm_getcsr()) {
  constexpr unsigned kFlushInputsAndResults = 0x8040;
  _mm_setcsr(saved_ | kFlushInputsAndResults);
}

FlushSubnormals::~FlushSubnormals() {
  _mm_setcsr(saved_);
}
#else
FlushSubnormals::FlushSubnormals() = default;
FlushSubnormals::~FlushSubnormals() = default;
#endif

}  // namespace tricycle::detail
#endif
