#include "matrix/dense_chain.hpp"

#include <atomic>
#include <cmath>
#include <utility>

#include "core/text.hpp"
#include "core/vectors.hpp"
#include "matrix/validation.hpp"

namespace tricycle::detail {

DenseChain::DenseChain(const Communicator& comm, const BlockList& blocks, const ValueArrays& arrays)
    : comm_(comm), symmetric_(blocks.symmetric()) {
  const int first = blocks.first_stage();
  if (blocks.stages() > 0) {
    previous_rank_ = blocks.owners().owner(first - 1);
    next_rank_ = blocks.owners().owner(first + blocks.stages());
    next_size_ = blocks.size_of(first + blocks.stages());
  }
  for (int a = 0; a < kFromNextRank; ++a) lengths_[a] = local_size(std::ssize(arrays[a]));
  lay_out(blocks);

  // A coupling is held with the earlier of its stages. Its values travel with no gaps between them.
  std::vector<BlockPatch> sent;
  int words = 0;
  patches_.reserve(blocks.patches.size());
  for (BlockPatch patch : blocks.patches) {
    if (std::min(patch.row_stage, patch.column_stage) >= first) {
      patches_.push_back(place(patch, blocks));
      continue;
    }
    for_previous_.push_back(patch);
    patch.array = kFromNextRank;
    patch.source.start = words;
    patch.source.stride = patch.source.length;
    words += patch.source.values();
    sent.push_back(patch);
  }
  outgoing_.resize(words);
  for (const BlockPatch& patch : comm.pass(sent, previous_rank_, next_rank_)) {
    patches_.push_back(place(patch, blocks));
    incoming_.resize(incoming_.size() + patch.source.values());
  }
  prepare_patches(patches_);
}

void DenseChain::lay_out(const BlockList& blocks) {
  int row = 0;
  std::size_t offset = 0;
  panels_.reserve(static_cast<std::size_t>(blocks.stages()) * panels_for_each_stage());
  for (int s = blocks.first_stage(); s < blocks.first_stage() + blocks.stages(); ++s) {
    const int size = blocks.size_of(s);
    const int next = blocks.size_of(s + 1);
    local_size(Index{row} + size + next);
    offset =
        panels_.emplace_back(DensePanel{row, size + next, row, size, symmetric_, offset}).end();
    if (!symmetric_)
      offset = panels_.emplace_back(DensePanel{row, size, row + size, next, false, offset}).end();
    row += size;
  }
  diagonal_.resize(row + 1);
}

PanelPatch DenseChain::place(BlockPatch patch, const BlockList& blocks) const {
  // A patch of a symmetric diagonal block lies on one side of the diagonal. If it begins on the
  // diagonal, it is either a triangle or a single line that runs away from it.
  const bool lines_lead_up = patch.source.triangle == patch.by_columns;
  const bool above = patch.row_stage != patch.column_stage ? patch.row_stage < patch.column_stage
                     : patch.row != patch.column           ? patch.row < patch.column
                                                           : lines_lead_up;
  if (symmetric_ && above) {
    std::swap(patch.row_stage, patch.column_stage);
    std::swap(patch.row, patch.column);
    patch.by_columns = !patch.by_columns;
  }
  const int stage = std::min(patch.row_stage, patch.column_stage);
  const int panel =
      (stage - blocks.first_stage()) * panels_for_each_stage() + (patch.column_stage - stage);
  const int row = patch.row + (patch.row_stage > stage ? blocks.size_of(stage) : 0);
  return {panel,           row, patch.column, patch.source, static_cast<unsigned char>(patch.array),
          patch.by_columns};
}

int DenseChain::shares(const ThreadPool& threads) const {
  if (panels_.empty()) return 1;
  return std::min(threads.pieces(static_cast<Index>(panels_.back().end()), 2 * kLeastInPass),
                  threads.pieces(count(panels_) / panels_for_each_stage(), 2));
}

void DenseChain::set_values(const ValueArrays& arrays, std::vector<double>& diagonal,
                            ThreadPool& threads) {
  send_to_previous(arrays);
  std::size_t idle = 1;
  comm_.together([&] {
    for (int a = 0; a < kFromNextRank; ++a)
      require_length("the list of values", arrays[a].size(), static_cast<Index>(lengths_[a]));
    if (sets_.empty()) idle = 0;
    while (idle < sets_.size() && sets_[idle].use_count() > 1) ++idle;
    if (idle == sets_.size()) {
      sets_.push_back(
          std::make_shared<RawVector<double>>(panels_.empty() ? 0 : panels_.back().end(), 0.0));
    }
    const std::array given{arrays[0].data(), arrays[1].data(), arrays[2].data(),
                           std::as_const(incoming_).data()};
    std::atomic<bool> finite = all_finite(outgoing_);
    const Index pieces = shares(threads);
    threads.run(static_cast<int>(pieces), [&](int i, int /*thread*/) {
      const Interval some{static_cast<int>(count(panels_) * Index{i} / pieces),
                          static_cast<int>(count(panels_) * Index{i + 1} / pieces)};
      if (!fill_panels(panels_, some, patches_, given.data(), sets_[idle]->data(),
                       diagonal_.data()))
        finite = false;
    });
    if (!finite) refuse_non_finite(arrays);
  });
  std::swap(sets_.front(), sets_[idle]);
  diagonal.swap(diagonal_);
}

/// A rank whose arrays are too short still sends, so that its neighbour does not wait.
void DenseChain::send_to_previous(const ValueArrays& arrays) {
  double* next = outgoing_.data();
  for (const BlockPatch& patch : for_previous_) {
    if (arrays[patch.array].size() != lengths_[patch.array]) break;
    for (int i = 0; i < patch.source.lines; ++i)
      next = std::copy_n(&arrays[patch.array][patch.source.start_of(i)], patch.source.length, next);
  }
  comm_.exchange<double>(outgoing_, outgoing_.empty() ? kNoRank : previous_rank_, incoming_,
                         incoming_.empty() ? kNoRank : next_rank_, kHaloTag);
  // The sender names a value that is not finite, since only it knows the value's place.
  if (!all_finite(incoming_)) std::ranges::fill(incoming_, 0);
}

void DenseChain::refuse_non_finite(const ValueArrays& arrays) const {
  const auto check = [&](int array, const PatchSource& source) {
    for (int i = 0; array != kFromNextRank && i < source.lines; ++i) {
      for (int at = source.start_of(i); at < source.start_of(i) + source.length_of(i); ++at) {
        if (std::isfinite(arrays[array][at])) continue;
        const bool several = !arrays[1].empty() || !arrays[2].empty();
        throw InputError(concat("value ", at, several ? concat(" of array ", array) : "",
                                " of rank ", comm_.rank(), ", counted from 0, is ",
                                arrays[array][at]));
      }
    }
  };
  for (const BlockPatch& patch : for_previous_) check(patch.array, patch.source);
  for (const PanelPatch& patch : patches_) check(patch.array, patch.source);
  throw InputError("duplicate entries of the matrix add up to infinity");
}

}  // namespace tricycle::detail
