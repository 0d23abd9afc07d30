// Four doubles, whatever the width of a vector, compiled once per instruction set. The passes over
// dense blocks work on tiles of four by four, so that their storage is the same on every processor.
#if defined(TRICYCLE_KERNELS_QUAD_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TRICYCLE_KERNELS_QUAD_SIMD_INL
#undef TRICYCLE_KERNELS_QUAD_SIMD_INL
#else
#define TRICYCLE_KERNELS_QUAD_SIMD_INL
#endif

#include "kernels/dense_simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

struct Quad {
  using Tag = hn::CappedTag<double, kTile>;
  static constexpr int kLanes = hn::MaxLanes(Tag());
  static constexpr int kParts = kTile / kLanes;
  hn::Vec<Tag> parts[kParts];

  static HWY_INLINE Quad all(double value) {
    Quad quad;
    for (auto& part : quad.parts) part = hn::Set(Tag(), value);
    return quad;
  }
  static HWY_INLINE Quad at(const double* from) {
    Quad quad;
    for (int p = 0; p < kParts; ++p) quad.parts[p] = hn::LoadU(Tag(), from + p * kLanes);
    return quad;
  }
  /// Reads at most `size` numbers, which is at least 1, and fills up with zeros.
  static HWY_INLINE Quad up_to(const double* from, int size) {
    if (size >= kTile) return at(from);
    const double filled[kTile] = {from[0], size > 1 ? from[1] : 0, size > 2 ? from[2] : 0, 0};
    return at(filled);
  }
  HWY_INLINE void put(double* to) const {
    for (int p = 0; p < kParts; ++p) hn::StoreU(parts[p], Tag(), to + p * kLanes);
  }
  HWY_INLINE Quad operator+(Quad other) const {
    for (int p = 0; p < kParts; ++p) other.parts[p] = hn::Add(parts[p], other.parts[p]);
    return other;
  }
  HWY_INLINE Quad operator*(Quad other) const {
    for (int p = 0; p < kParts; ++p) other.parts[p] = hn::Mul(parts[p], other.parts[p]);
    return other;
  }
  /// This plus a times b.
  [[nodiscard]] HWY_INLINE Quad plus(Quad a, const Quad& b) const {
    for (int p = 0; p < kParts; ++p) a.parts[p] = hn::MulAdd(a.parts[p], b.parts[p], parts[p]);
    return a;
  }
  [[nodiscard]] HWY_INLINE Quad max(Quad other) const {
    for (int p = 0; p < kParts; ++p) other.parts[p] = hn::Max(parts[p], other.parts[p]);
    return other;
  }
  [[nodiscard]] HWY_INLINE Quad abs() const {
    Quad quad;
    for (int p = 0; p < kParts; ++p) quad.parts[p] = hn::Abs(parts[p]);
    return quad;
  }
  /// With zeros in the places before `first`.
  [[nodiscard]] HWY_INLINE Quad from_place_on(int first) const {
    Quad quad;
    for (int p = 0; p < kParts; ++p) {
      const auto kept = hn::Ge(hn::Iota(Tag(), p * kLanes), hn::Set(Tag(), first));
      quad.parts[p] = hn::IfThenElseZero(kept, parts[p]);
    }
    return quad;
  }
};

HWY_INLINE void transpose(Quad (&tile)[kTile]) {
#if HWY_TARGET <= HWY_AVX2
  const Quad::Tag four;
  const auto even_ab = hn::InterleaveLower(four, tile[0].parts[0], tile[1].parts[0]);
  const auto odd_ab = hn::InterleaveUpper(four, tile[0].parts[0], tile[1].parts[0]);
  const auto even_cd = hn::InterleaveLower(four, tile[2].parts[0], tile[3].parts[0]);
  const auto odd_cd = hn::InterleaveUpper(four, tile[2].parts[0], tile[3].parts[0]);
  tile[0].parts[0] = hn::ConcatLowerLower(four, even_cd, even_ab);
  tile[1].parts[0] = hn::ConcatLowerLower(four, odd_cd, odd_ab);
  tile[2].parts[0] = hn::ConcatUpperUpper(four, even_cd, even_ab);
  tile[3].parts[0] = hn::ConcatUpperUpper(four, odd_cd, odd_ab);
#else
  double entries[kTile][kTile];
  for (int j = 0; j < kTile; ++j) tile[j].put(entries[j]);
  for (int i = 0; i < kTile; ++i) {
    const double row[kTile] = {entries[0][i], entries[1][i], entries[2][i], entries[3][i]};
    tile[i] = Quad::at(row);
  }
#endif
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
