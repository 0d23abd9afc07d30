// What is done with the factors of a tree: substitutions, probes and the determinant.
#include <array>

#include "kernels/multifrontal.hpp"

namespace tricycle::detail {
namespace {

bool is_backward(Sweep sweep) {
  return sweep == Sweep::backward || sweep == Sweep::backward_block;
}

/// The numbers in a row.
int width_of(Sweep sweep) {
  return sweep == Sweep::forward_block || sweep == Sweep::backward_block ? kBlockColumns : 1;
}

}  // namespace

double Multifrontal::substitute(Sweep sweep, VectorBlocks x, bool transposed, std::uint64_t seed) {
  if (schedule_->parts.size() == 1) return substitute_part(0, sweep, x, transposed, seed);
  const int rounds = count(schedule_->rounds) - 1;
  double largest = 0;
  for (int turn = 0; turn < rounds; ++turn) {
    const int round = is_backward(sweep) ? rounds - 1 - turn : turn;
    const int first = schedule_->rounds[round];
    const int parts = schedule_->rounds[round + 1] - first;
    std::array<double, ThreadPool::kMostThreads> found;
    threads_.run(parts, [&](int k, int /*thread*/) {
      found[k] = substitute_part(first + k, sweep, x, transposed, seed);
    });
    for (int k = 0; k < parts; ++k) largest = std::max(largest, found[k]);
    if (!is_backward(sweep)) add_shared_rows(round, x, width_of(sweep));
  }
  return largest;
}

SweptVector Multifrontal::begin_forward(int index, VectorBlocks x, int width) {
  const Part& part = schedule_->parts[index];
  if (part.shared_rows.empty()) return {x.data};
  const int shared = schedule_->shared_in_round[interval_of(schedule_->rounds, index)];
  const SweptVector first{x.data, workspaces_[part.thread].aside.data(),
                          schedule_->shared_number.data(), static_cast<unsigned>(shared)};
  for (int block = 0; block < x.count; ++block) {
    for (const int row : part.shared_rows)
      std::fill_n(first.block(x, block, width).row(row, width), width, 0.0);
  }
  return first;
}

void Multifrontal::add_shared_rows(int round, VectorBlocks x, int width) {
  const std::ptrdiff_t shared = schedule_->shared_in_round[round];
  for (int index = schedule_->rounds[round] + 1; index < schedule_->rounds[round + 1]; ++index) {
    const Part& part = schedule_->parts[index];
    for (int block = 0; block < x.count; ++block) {
      const double* aside = workspaces_[part.thread].aside.data() + block * shared * width;
      for (const std::ptrdiff_t row : part.shared_rows) {
        const std::ptrdiff_t number = schedule_->shared_number[row];
        for (int c = 0; c < width; ++c) x[block][row * width + c] += aside[number * width + c];
      }
    }
  }
}

double Multifrontal::substitute_part(int index, Sweep sweep, VectorBlocks x, bool transposed,
                                     std::uint64_t seed) {
  const Part& part = schedule_->parts[index];
  Workspace& work = workspaces_[part.thread];
  const bool reversed = is_backward(sweep);
  const int width = width_of(sweep);
  const SweptVector swept = reversed ? SweptVector{x.data} : begin_forward(index, x, width);
  double largest = 0;
  // Batches and single fronts alternate, in the order in which they were factored.
  int position = reversed ? part.last_batch : part.first_batch;
  const auto run_batches_to = [&](int next) {
    if (next == position) return;
    const auto [first, last] = std::minmax(position, next);
    for (int block = 0; block < x.count; ++block) {
      largest = std::max(largest, substitute_lanes(lanes(work), first, last, sweep,
                                                   swept.block(x, block, width), seed));
    }
    position = next;
  };
  const int singles = first_single_[index + 1] - first_single_[index];
  for (int k = 0; k < singles; ++k) {
    const Single& single = singles_[first_single_[index] + (reversed ? singles - 1 - k : k)];
    run_batches_to(single.batches_before);
    if (width == 1) {
      largest = std::max(largest, substitute_single(single, sweep, swept, transposed,
                                                    seed_of(index, seed) - k - 1, work));
      continue;
    }
    for (int block = 0; block < x.count; ++block)
      substitute_block(single, reversed, swept.block(x, block, width), transposed, work);
  }
  run_batches_to(reversed ? part.first_batch : part.last_batch);
  return largest;
}

void Multifrontal::substitute_block(const Single& single, bool backward, const SweptVector& x,
                                    bool transposed, Workspace& work) const {
  const FrontFactors& factors = single.factors;
  if (backward) return factors.backward_block(single.rows, x.data, transposed);
  if (x.aside == nullptr || schedule_->shares_rows[single.node] == 0)
    return factors.forward_block(single.rows, x.data, transposed);
  double* local = work.vector.data();
  for (std::ptrdiff_t i = 0; i < factors.order; ++i)
    std::copy_n(x.row(single.rows[i], kBlockColumns), kBlockColumns, local + i * kBlockColumns);
  factors.forward_block(work.counting.data(), local, transposed);
  for (std::ptrdiff_t i = 0; i < factors.order; ++i)
    std::copy_n(local + i * kBlockColumns, kBlockColumns, x.row(single.rows[i], kBlockColumns));
}

double Multifrontal::substitute_single(const Single& single, Sweep sweep, const SweptVector& swept,
                                       bool transposed, std::uint64_t seed, Workspace& work) const {
  const FrontFactors& factors = single.factors;
  const int* rows = single.rows;
  double* x = swept.data;
  double* local = work.vector.data();
  // The rows from here on are looked up one by one, since they may be shared.
  const bool shares = swept.aside != nullptr && schedule_->shares_rows[single.node] != 0;
  const int in_place = shares ? factors.eliminated : factors.order;
  for (int i = 0; i < in_place; ++i) local[i] = x[rows[i]];
  for (int i = in_place; i < factors.order; ++i) local[i] = *swept.row(rows[i], 1);
  std::fill_n(local + factors.order, kMostLanes, 0.0);
  if (sweep == Sweep::backward) {
    factors.backward(local, transposed);
    // The exchanges of the transpose also move the candidates that were delayed.
    const int changed =
        transposed ? factors.order - tree_.nodes[single.node].rest() : factors.eliminated;
    for (int i = 0; i < changed; ++i) x[rows[i]] = local[i];
    return 0;
  }
  double sensitivity = 0;
  if (sweep == Sweep::probe) {
    sensitivity = factors.probe(local, seed);
  } else {
    factors.forward(local, transposed);
  }
  for (int i = 0; i < in_place; ++i) x[rows[i]] = local[i];
  for (int i = in_place; i < factors.order; ++i) *swept.row(rows[i], 1) = local[i];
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
