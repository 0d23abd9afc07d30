// What is done with the factors of a tree: substitutions, probes and the determinant.
#include "kernels/multifrontal.hpp"

namespace tricycle::detail {

double Multifrontal::substitute(Sweep sweep, VectorBlocks x, bool transposed, std::uint64_t seed) {
  const bool reversed = sweep == Sweep::backward || sweep == Sweep::backward_block;
  double largest = 0;
  // Batches and single fronts alternate, in the order in which they were factored.
  int position = reversed ? count(schedule_->batches) : 0;
  const auto run_batches_to = [&](int next) {
    if (next == position) return;
    const auto [first, last] = std::minmax(position, next);
    for (int block = 0; block < x.count; ++block)
      largest = std::max(largest, substitute_lanes(lanes(), first, last, sweep, x[block], seed));
    position = next;
  };
  for (int k = 0; k < count(singles_); ++k) {
    const Single& single = singles_[reversed ? count(singles_) - 1 - k : k];
    run_batches_to(single.batches_before);
    largest = std::max(largest, substitute_single(single, sweep, x, transposed, seed - k - 1));
  }
  run_batches_to(reversed ? 0 : count(schedule_->batches));
  return largest;
}

double Multifrontal::substitute_single(const Single& single, Sweep sweep, VectorBlocks blocks,
                                       bool transposed, std::uint64_t seed) {
  const FrontFactors& factors = single.factors;
  if (sweep == Sweep::forward_block || sweep == Sweep::backward_block) {
    for (int block = 0; block < blocks.count; ++block) {
      sweep == Sweep::forward_block
          ? factors.forward_block(single.rows, blocks[block], transposed)
          : factors.backward_block(single.rows, blocks[block], transposed);
    }
    return 0;
  }
  double* x = blocks.data;
  double* local = vector_.data();
  for (int i = 0; i < factors.order; ++i) local[i] = x[single.rows[i]];
  std::fill_n(local + factors.order, kMostLanes, 0.0);
  double sensitivity = 0;
  if (sweep == Sweep::probe) {
    sensitivity = factors.probe(local, seed);
  } else if (sweep == Sweep::forward) {
    factors.forward(local, transposed);
  } else {
    factors.backward(local, transposed);
  }
  const int changed = sweep == Sweep::backward && !transposed ? factors.eliminated : factors.order;
  for (int i = 0; i < changed; ++i) x[single.rows[i]] = local[i];
  return sensitivity;
}

void Multifrontal::multiply_into(SignedLog& determinant) const {
  for (const Single& single : singles_) single.factors.multiply_into(determinant);
  for (int b = 0; b < count(schedule_->batches); ++b) {
    const LaneSchedule::Batch& batch = schedule_->batches[b];
    const Index width = batch.width;
    for (int lane = 0; lane < batch.lanes; ++lane) {
      if ((skipped_[b] >> lane & 1) != 0) continue;
      for (const FrontPlan::Step step : batch.plan->steps) {
        const double* inverse = &lane_factors_[batch.factors + step.slot * width + lane];
        determinant.divide(step.is_pair == 0
                               ? -inverse[0]
                               : inverse[0] * inverse[2 * width] - inverse[width] * inverse[width]);
      }
    }
  }
}

}  // namespace tricycle::detail
