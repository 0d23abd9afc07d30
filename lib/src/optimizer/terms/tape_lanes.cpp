// Tape::run. Highway compiles these loops once for each instruction set, and picks one at run time.
#include <bit>
#include <cstdint>

#include "core/sizes.hpp"
#include "terms/tape.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "terms/tape_lanes.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace tricycle::detail::HWY_NAMESPACE {

/// Up to kLanes terms on their way through a tape.
template <int kLanes>
class Batch {
 public:
  Batch(const Tape& tape, const TapeInput& input, double* registers, std::ptrdiff_t first)
      : tape_(tape),
        input_(input),
        registers_(registers),
        first_(first),
        used_(static_cast<int>(std::min<std::ptrdiff_t>(kLanes, input.terms - first))) {}

  void run(double* sums) {
    for (const Tape::Step& step : tape_.steps) take(step);
    for (std::uint32_t lanes = huge_ | doubtful_; lanes != 0; lanes &= lanes - 1) {
      const int lane = std::countr_zero(lanes);
      if ((huge_ >> lane & 1) != 0 || !is_finite(lane))
        tape_.run_wide(input_, first_ + lane, registers_ + lane, kLanes);
    }
    const std::ptrdiff_t results = count(tape_.results);
    for (std::ptrdiff_t result = 0; result < results; ++result) {
      const double* values = at(tape_.results[result]);
      const int* places = input_.places + first_ * results + result;
      for (int lane = 0; lane < used_; ++lane) sums[places[lane * results]] += values[lane];
    }
  }

 private:
  /// The derivatives of a quotient hold the third and fourth powers of its denominator, which must
  /// stay within the range of a double.
  static constexpr double kHuge = 1e60;

  [[nodiscard]] double* at(std::ptrdiff_t index) const { return registers_ + index * kLanes; }

  [[nodiscard]] bool is_finite(int lane) const {
    for (const int result : tape_.results) {
      if (!std::isfinite(at(result)[lane])) return false;
    }
    return true;
  }

  /// An operation that the processor has. Lanes that are not in use cost nothing more.
  template <Opcode kOp>
  static HWY_INLINE void in_all_lanes(const double* HWY_RESTRICT a, const double* HWY_RESTRICT b,
                                      double* HWY_RESTRICT to) {
    for (int lane = 0; lane < kLanes; ++lane) to[lane] = evaluate(kOp, a[lane], b[lane]);
  }

  /// Any other operation. Those that can grow exponentially are watched for leaving the range.
  HWY_NOINLINE void lane_by_lane(Opcode op, const double* a, const double* b, double* to) {
    for (int lane = 0; lane < used_; ++lane) to[lane] = evaluate(op, a[lane], b[lane]);
    if (op != Opcode::exp && op != Opcode::power && op != Opcode::sinh && op != Opcode::cosh)
      return;
    for (int lane = 0; lane < used_; ++lane) {
      huge_ |= std::uint32_t{std::abs(to[lane]) > kHuge} << lane;
      doubtful_ |= std::uint32_t{std::abs(to[lane]) < 1 / kHuge} << lane;
    }
  }

  void load(const Tape::Step& step) {
    double* HWY_RESTRICT to = at(step.to);
    const auto gather = [&](const double* from, const int* indices, std::ptrdiff_t each) {
      indices += first_ * each + step.left;
      for (int lane = 0; lane < used_; ++lane) to[lane] = from[indices[lane * each]];
    };
    if (step.op == Opcode::variable) {
      gather(input_.x, input_.variables, input_.variables_each);
    } else if (step.op == Opcode::weight) {
      gather(input_.weights, input_.rows, input_.rows_each);
      for (int lane = 0; lane < used_; ++lane) doubtful_ |= std::uint32_t{to[lane] == 0} << lane;
    } else {
      const std::ptrdiff_t each = input_.parameters_each;
      const double* from = input_.parameters + first_ * each + step.left;
      for (int lane = 0; lane < used_; ++lane) to[lane] = from[lane * each];
    }
  }

  HWY_INLINE void take(const Tape::Step& step) {
    if (is_leaf(step.op)) return load(step);
    const double* a = at(step.left);
    const double* b = at(step.right);
    double* to = at(step.to);
    // clang-format off
    switch (step.op) {
      case Opcode::add:        return in_all_lanes<Opcode::add>(a, b, to);
      case Opcode::subtract:   return in_all_lanes<Opcode::subtract>(a, b, to);
      case Opcode::multiply:   return in_all_lanes<Opcode::multiply>(a, b, to);
      case Opcode::divide:     return in_all_lanes<Opcode::divide>(a, b, to);
      case Opcode::negate:     return in_all_lanes<Opcode::negate>(a, b, to);
      case Opcode::abs:        return in_all_lanes<Opcode::abs>(a, b, to);
      case Opcode::sign:       return in_all_lanes<Opcode::sign>(a, b, to);
      case Opcode::sqrt:       return in_all_lanes<Opcode::sqrt>(a, b, to);
      case Opcode::less:       return in_all_lanes<Opcode::less>(a, b, to);
      case Opcode::less_equal: return in_all_lanes<Opcode::less_equal>(a, b, to);
      case Opcode::when:       return in_all_lanes<Opcode::when>(a, b, to);
      case Opcode::unless:     return in_all_lanes<Opcode::unless>(a, b, to);
      default:             return lane_by_lane(step.op, a, b, to);
    }
    // clang-format on
  }

  const Tape& tape_;
  const TapeInput& input_;
  double* registers_;
  std::ptrdiff_t first_;
  int used_;
  /// One bit for each lane. A lane with a huge number is run again with wide numbers. One with a
  /// tiny number or a zero weight is doubtful, and is run again only if a result is not finite.
  std::uint32_t huge_ = 0, doubtful_ = 0;
};

template <int kLanes>
void run_in_lanes(const Tape& tape, const TapeInput& input, double* sums, RawVector<double>& work) {
  const std::size_t size = std::size_t{kLanes} * tape.registers;
  double* registers = room_for(work, size);
  // Lanes that are not in use must not hold subnormal numbers, which are slow.
  if (input.terms < kLanes) std::fill_n(registers, size, 1.0);
  for (std::size_t i = 0; i < tape.constants.size(); ++i)
    std::fill_n(registers + i * kLanes, kLanes, tape.constants[i]);
  for (std::ptrdiff_t first = 0; first < input.terms; first += kLanes)
    Batch<kLanes>(tape, input, registers, first).run(sums);
}

void run_tape(const Tape& tape, const TapeInput& input, double* sums, RawVector<double>& work) {
  if (input.terms <= 2) return run_in_lanes<1>(tape, input, sums, work);
  if (input.terms <= 16) return run_in_lanes<8>(tape, input, sums, work);
  run_in_lanes<32>(tape, input, sums, work);
}

}  // namespace tricycle::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tricycle::detail {

HWY_EXPORT(run_tape);

void Tape::run(const TapeInput& input, double* sums, RawVector<double>& work) const {
  if (!results.empty()) HWY_DYNAMIC_DISPATCH(run_tape)(*this, input, sums, work);
}

}  // namespace tricycle::detail
#endif
