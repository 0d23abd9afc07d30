#include "step/curvature.hpp"

#include "core/hash.hpp"
#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

/// Where minima are not isolated, the point's own error leaves eigenvalues this far below zero,
/// relative to a variable's row of W. A row of zeros gets the second figure, of the largest row.
constexpr double kNoCurvature = 1e-6;
constexpr double kNoCurvatureInZeroRow = 1e-12;
constexpr int kMostInverseSteps = 40;

class CurvatureTest {
 public:
  CurvatureTest(const Nlp::Shape& shape, const KktStep::System& system, KktMatrix& kkt,
                Context& context)
      : shape_(shape),
        system_(system),
        kkt_(kkt),
        context_(context),
        sizes_(shape.variables.size(), 0),
        omitted_(shape.constraints.size(), 0) {
    for (int e = 0; e < count(shape.hessian); ++e) {
      const auto [i, j] = shape.hessian[e];
      sizes_[i] += std::abs(system.hessian[e]);
      if (i != j) sizes_[j] += std::abs(system.hessian[e]);
    }
    shape.variables.ghosts->sum(sizes_);
    const double least = kNoCurvatureInZeroRow / kNoCurvature * context.comm.max(norm_inf(sizes_));
    for (double& size : sizes_) size = std::max(size, least);
    for (const int row : system.omitted_rows) omitted_[row] = -1;
    shape.constraints.ghosts->fill(omitted_);
  }

  Curvature run(std::span<const int> fixed) {
    const std::optional<bool> is_upward = is_convex_with(kNoCurvature);
    if (is_upward != false) return {is_upward};
    // A shift of twice the row sums makes W diagonally dominant. Bisection on the exponent then
    // brings the shift within a factor of 3 of the least that will do.
    double low = kNoCurvature;
    double high = 2;
    while (high > 3 * low) {
      const double middle = std::sqrt(low * high);
      (is_convex_with(middle) == true ? high : low) = middle;
    }
    if (is_convex_with(1.1 * high) != true) return {};
    return iterate(fixed);
  }

 private:
  /// Factors with this part of each variable's size added to its diagonal.
  std::optional<bool> is_convex_with(double part) {
    Vector diagonal(sizes_.size());
    for (int v = 0; v < count(diagonal); ++v) diagonal[v] = system_.diagonal[v] + part * sizes_[v];
    const Recycled<char> zeroed(omitted_.begin(), omitted_.end());
    const std::optional<KktMatrix::Factors> factors = kkt_.factor(
        shape_, {system_.hessian, system_.jacobian, diagonal, omitted_, zeroed, true}, context_);
    // Too many positive eigenvalues come of rounding in dependent rows.
    if (!factors || !factors->inertia.exact || factors->inertia.positive > kkt_.variables())
      return std::nullopt;
    return factors->inertia.positive + factors->null_variables >= kkt_.variables();
  }

  /// It stops early, so that the direction keeps a part of every one that curves down.
  Curvature iterate(std::span<const int> fixed) {
    const auto rank = static_cast<std::uint64_t>(context_.comm.rank());
    Vector d(sizes_.size());
    for (std::size_t v = 0; v < d.size(); ++v)
      d[v] = static_cast<double>(scramble((rank << 32) + v + 1) >> 11) * 0x1p-52 - 1;
    for (const int v : fixed) d[v] = 0;
    double before = 0;
    for (int step = 0; step < kMostInverseSteps; ++step) {
      for (int v = 0; v < count(d); ++v) d[v] *= sizes_[v];
      Vector lambda(omitted_.size(), 0);
      if (!kkt_.solve(shape_, d, lambda, context_)) break;
      const double largest = context_.comm.max(norm_inf(d));
      if (!std::isnormal(largest)) break;
      for (double& entry : d) entry /= largest;
      const double value = curvature_along(d);
      if (value < 0 && before < 0) return {false, std::move(d), value};
      before = value;
    }
    return {};
  }

  [[nodiscard]] double curvature_along(In d) const {
    double sum = 0;
    for (int e = 0; e < count(shape_.hessian); ++e) {
      const auto [i, j] = shape_.hessian[e];
      sum += (i == j ? 1 : 2) * system_.hessian[e] * d[i] * d[j];
    }
    for (int v = 0; v < count(d); ++v) {
      if (shape_.variables.owned[v] != 0) sum += system_.diagonal[v] * d[v] * d[v];
    }
    return context_.comm.sum(sum);
  }

  const Nlp::Shape& shape_;
  const KktStep::System& system_;
  KktMatrix& kkt_;
  Context& context_;
  Vector sizes_;    ///< For each variable, the 1-norm of its row of W.
  Vector omitted_;  ///< The rows' diagonal: -1 for those that are left out, and else 0.
};

}  // namespace

Curvature find_curvature(const Nlp::Shape& shape, const KktStep::System& system,
                         std::span<const int> fixed, KktMatrix& kkt, Context& context) {
  if (context.comm.max(norm_inf(system.hessian)) == 0) return {true};
  return CurvatureTest(shape, system, kkt, context).run(fixed);
}

}  // namespace tricycle::detail
