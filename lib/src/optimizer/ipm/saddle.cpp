#include "ipm/saddle.hpp"

#include "core/vectors.hpp"
#include "step/curvature.hpp"

namespace tricycle::detail {
namespace {

/// The inertia of the last step stands for a Hessian that differs from its own by this part.
constexpr double kSameHessian = 1e-4;
/// The first trial moves a variable by this part of its value, or of 1.
constexpr double kFirstMove = 0.25;
constexpr int kMostHalvings = 30;

/// The Lagrangian is weight * f + lambda^T c.
class SaddleTest {
 public:
  SaddleTest(const Iterate& iterate, double weight, Barrier& barrier, Context& context)
      : iterate_(iterate), weight_(weight), barrier_(barrier), context_(context) {}

  SecondOrder run(In hessian, In z, std::span<const int> omitted_rows, double least_gain,
                  KktMatrix& kkt) {
    Vector diagonal(iterate_.x.size(), 0);
    for (int b = 0; b < count(z); ++b) {
      const Bound& bound = barrier_.bounds()[b];
      diagonal[bound.variable] += z[b] / bound.slack(iterate_.x);
    }
    for (const int v : barrier_.fixed()) diagonal[v] = 1;
    const Curvature curvature = find_curvature(
        barrier_.nlp().shape(), {hessian, barrier_.jacobian(), diagonal, {}, omitted_rows},
        barrier_.fixed(), kkt, context_);
    return curvature.is_upward == false ? leave(curvature, least_gain)
                                        : SecondOrder{curvature.is_upward};
  }

 private:
  /// Looks both ways for a point with a fair part of the fall that the curvature promises.
  SecondOrder leave(const Curvature& curvature, double least_gain) {
    const Vector& d = curvature.direction;
    double relative = 0;
    for (int v = 0; v < count(d); ++v)
      relative = std::max(relative, std::abs(d[v]) / std::max(1.0, std::abs(iterate_.x[v])));
    double length = kFirstMove / context_.comm.max(relative);
    const double here = lagrangian(iterate_);
    SecondOrder found{false};
    for (int trial = 0; trial < kMostHalvings && !found.way_out; ++trial, length /= 2) {
      const double promised = -curvature.value * length * length / 2;
      if (promised <= least_gain) break;
      for (const double sign : {1.0, -1.0}) {
        Iterate moved = along(d, sign * length);
        if (!barrier_.evaluate(moved)) continue;
        const double gain = here - lagrangian(moved);
        if (gain > std::max({promised / 4, least_gain, found.gain}))
          found = {false, std::move(moved.x), gain};
      }
    }
    found.gain /= static_cast<double>(std::max<Index>(barrier_.total_bounds(), 1));
    return found;
  }

  /// Each variable stops short of its bounds.
  [[nodiscard]] Iterate along(In d, double length) const {
    Iterate moved = iterate_;
    for (int v = 0; v < count(d); ++v) moved.x[v] += length * d[v];
    for (const Bound& bound : barrier_.bounds()) {
      const double least = bound.slack(iterate_.x) / 10;
      if (bound.slack(moved.x) < least) moved.x[bound.variable] = bound.value + bound.sign * least;
    }
    barrier_.nlp().shape().variables.ghosts->fill(moved.x);
    return moved;
  }

  [[nodiscard]] double lagrangian(const Iterate& at) const {
    return weight_ * at.objective + context_.comm.sum(dot(at.lambda, at.c));
  }

  const Iterate& iterate_;
  double weight_;
  Barrier& barrier_;
  Context& context_;
};

}  // namespace

SecondOrder test_solution(const Iterate& iterate, double least_gain, Barrier& barrier,
                          Newton& newton, Context& context) {
  Vector change = barrier.hessian();
  if (!barrier.differentiate_twice(iterate)) return {};
  const Vector& hessian = barrier.hessian();
  std::ranges::transform(hessian, change, change.begin(), std::minus());
  if (newton.events().was_convex &&
      context.comm.max(norm_inf(change)) <= kSameHessian * context.comm.max(norm_inf(hessian)))
    return {true};
  return SaddleTest(iterate, 1, barrier, context)
      .run(hessian, iterate.z, {}, least_gain, newton.release_matrix());
}

SecondOrder test_violation(const Iterate& iterate, Barrier& barrier, Newton& newton,
                           Context& context) {
  const Nlp::Shape& shape = barrier.nlp().shape();
  Vector hessian(shape.hessian.size());
  barrier.nlp().hessian(iterate.x, 0, iterate.lambda, hessian);
  for (int e = 0; e < count(hessian); ++e) {
    const auto [i, j] = shape.hessian[e];
    if (std::ranges::binary_search(barrier.fixed(), i) ||
        std::ranges::binary_search(barrier.fixed(), j))
      hessian[e] = 0;
  }
  if (!context.comm.all(all_finite(hessian))) return {};
  // The rows that hold must go on holding, and those that are violated are free to change.
  const double tol = context.options.tol;
  std::vector<int> violated;
  for (int row = 0; row < count(iterate.c); ++row) {
    if (std::abs(iterate.c[row]) > 100 * tol) violated.push_back(row);
  }
  // Restoration's own multipliers of the bounds are gone, but were central for a mu below tol.
  Vector z;
  for (const Bound& bound : barrier.bounds()) z.push_back(tol / bound.slack(iterate.x));
  const double least_gain = 1e-6 * std::abs(context.comm.sum(dot(iterate.lambda, iterate.c)));
  return SaddleTest(iterate, 0, barrier, context)
      .run(hessian, z, violated, least_gain, newton.release_matrix());
}

}  // namespace tricycle::detail
