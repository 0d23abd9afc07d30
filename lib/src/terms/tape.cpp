#include "terms/tape.hpp"

#include <cmath>

#include "core/sizes.hpp"

namespace tricycle::detail {
namespace {

/// For each node, the last one that reads it: itself if it is only a result, and -1 if it is
/// unused.
std::vector<int> last_uses(std::span<const Node> nodes, std::span<const int> results) {
  std::vector<int> last(nodes.size(), -1);
  for (const int node : results) last[node] = node;
  for (int i = count(nodes) - 1; i >= 0; --i) {
    if (last[i] < 0 || is_leaf(nodes[i].op)) continue;
    last[nodes[i].left] = std::max(last[nodes[i].left], i);
    if (is_binary(nodes[i].op)) last[nodes[i].right] = std::max(last[nodes[i].right], i);
  }
  return last;
}

void apply(Op op, int lanes, const double* __restrict a, const double* __restrict b,
           double* __restrict to) {
  const auto each = [&](auto function) {
    for (int lane = 0; lane < lanes; ++lane) to[lane] = function(lane);
  };
  // clang-format off
  switch (op) {
    case Op::add:       return each([&](int i) { return a[i] + b[i]; });
    case Op::subtract:  return each([&](int i) { return a[i] - b[i]; });
    case Op::multiply:  return each([&](int i) { return a[i] * b[i]; });
    case Op::divide:    return each([&](int i) { return a[i] / b[i]; });
    case Op::power:     return each([&](int i) { return std::pow(a[i], b[i]); });
    case Op::if_finite: return each([&](int i) { return a[i] + 0 * b[i]; });
    case Op::negate:    return each([&](int i) { return -a[i]; });
    case Op::abs:       return each([&](int i) { return std::abs(a[i]); });
    case Op::sign:      return each([&](int i) { return a[i] < 0 ? -1.0 : 1.0; });
    case Op::sqrt:      return each([&](int i) { return std::sqrt(a[i]); });
    case Op::exp:       return each([&](int i) { return std::exp(a[i]); });
    case Op::log:       return each([&](int i) { return std::log(a[i]); });
    case Op::log10:     return each([&](int i) { return std::log10(a[i]); });
    case Op::sin:       return each([&](int i) { return std::sin(a[i]); });
    case Op::cos:       return each([&](int i) { return std::cos(a[i]); });
    case Op::tan:       return each([&](int i) { return std::tan(a[i]); });
    case Op::asin:      return each([&](int i) { return std::asin(a[i]); });
    case Op::acos:      return each([&](int i) { return std::acos(a[i]); });
    case Op::atan:      return each([&](int i) { return std::atan(a[i]); });
    case Op::sinh:      return each([&](int i) { return std::sinh(a[i]); });
    case Op::cosh:      return each([&](int i) { return std::cosh(a[i]); });
    case Op::tanh:      return each([&](int i) { return std::tanh(a[i]); });
    case Op::asinh:     return each([&](int i) { return std::asinh(a[i]); });
    case Op::acosh:     return each([&](int i) { return std::acosh(a[i]); });
    case Op::atanh:     return each([&](int i) { return std::atanh(a[i]); });
    case Op::log_or_zero:
      return each([&](int i) { return a[i] == 0 ? 0 : std::log(a[i]); });
    case Op::power_or_zero:
      return each([&](int i) { return a[i] == 0 && b[i] < 0 ? 0 : std::pow(a[i], b[i]); });
    case Op::variable: case Op::parameter: case Op::constant: case Op::emit: return;
  }
  // clang-format on
}

}  // namespace

Tape::Tape(std::span<const Node> nodes, std::vector<double> constants, std::span<const int> results)
    : constants_(std::move(constants)), results_(count(results)) {
  const std::vector<int> last = last_uses(nodes, results);
  const Buckets results_of(count(nodes), results_, [&](int result) { return results[result]; });
  std::vector<int> register_of(nodes.size());
  std::vector<int> unused;
  for (int i = 0; i < count(nodes); ++i) {
    if (last[i] < 0) continue;
    // The operands' registers are given back afterwards, so that no step writes one that it reads.
    if (unused.empty()) unused.push_back(registers_++);
    const int to = register_of[i] = unused.back();
    unused.pop_back();
    const auto release = [&](int node) {
      if (last[node] == i) unused.push_back(register_of[node]);
    };
    const Node& node = nodes[i];
    if (is_leaf(node.op)) {
      steps_.push_back({node.op, to, node.left, 0});
    } else {
      const int right = is_binary(node.op) ? node.right : node.left;
      steps_.push_back({node.op, to, register_of[node.left], register_of[right]});
      release(node.left);
      if (right != node.left) release(right);
    }
    for (const int result : results_of[i]) steps_.push_back({Op::emit, to, to, result});
    release(i);
  }
}

void Tape::run(const Batch& batch, const double* x, double* sums, std::vector<double>& work) const {
  const std::ptrdiff_t lanes = batch.terms;
  if (std::ssize(work) < registers_ * lanes) work.resize(registers_ * lanes);
  for (const auto& [op, to_register, left, right] : steps_) {
    double* to = work.data() + to_register * lanes;
    switch (op) {
      case Op::variable:
        for (std::ptrdiff_t i = 0; i < lanes; ++i)
          to[i] = x[batch.variables[i * batch.variables_each + left]];
        break;
      case Op::parameter:
        for (std::ptrdiff_t i = 0; i < lanes; ++i)
          to[i] = batch.parameters[i * batch.parameters_each + left];
        break;
      case Op::constant:
        std::fill_n(to, lanes, constants_[left]);
        break;
      case Op::emit:
        for (std::ptrdiff_t i = 0; i < lanes; ++i) {
          if (batch.weights[i] != 0)
            sums[batch.places[i * results_ + right]] += batch.weights[i] * to[i];
        }
        break;
      default:
        apply(op, batch.terms, work.data() + left * lanes, work.data() + right * lanes, to);
    }
  }
}

}  // namespace tricycle::detail
