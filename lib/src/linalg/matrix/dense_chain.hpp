// The values of a chain whose blocks are stored whole, as the panels of kernels/dense_panel.hpp.
//
// A solver does not copy them. It holds on to the set that it factored, which it needs for its
// residuals, and new values go to a set that nobody holds.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "matrix/block_list.hpp"

namespace tricycle::detail {

class DenseChain {
 public:
  using Values = std::shared_ptr<const RawVector<double>>;

  /// Collective. The patches must lie within their blocks. The arrays have the given lengths.
  DenseChain(const Communicator& comm, const BlockList& blocks, const ValueArrays& arrays);

  /// Collective. The panels leave out the diagonal: it replaces `diagonal`, with a zero after it.
  /// Throws InputError, and keeps the old values, if one is not finite.
  void set_values(const ValueArrays& arrays, std::vector<double>& diagonal, ThreadPool& threads);

  [[nodiscard]] Values values() const { return sets_.front(); }
  /// Stage after stage. Their rows count from this rank's first, and go on into the next rank's.
  [[nodiscard]] const std::vector<DensePanel>& panels() const { return panels_; }
  [[nodiscard]] int panels_for_each_stage() const { return symmetric_ ? 1 : 2; }
  /// Among how many of the threads a pass over the panels is divided. Each gets two stages or more.
  [[nodiscard]] int shares(const ThreadPool& threads) const;
  /// The order of the stage after this rank's last, or 0.
  [[nodiscard]] int next_size() const { return next_size_; }

 private:
  /// The values that the next rank gives for the coupling to it come as one more array.
  static constexpr int kFromNextRank = std::tuple_size_v<ValueArrays>;

  void lay_out(const BlockList& blocks);
  [[nodiscard]] PanelPatch place(BlockPatch patch, const BlockList& blocks) const;
  void send_to_previous(const ValueArrays& arrays);
  void refuse_non_finite(const ValueArrays& arrays) const;

  const Communicator& comm_;
  bool symmetric_;
  int next_size_ = 0;
  int previous_rank_ = kNoRank, next_rank_ = kNoRank;
  std::array<std::size_t, kFromNextRank> lengths_{};
  std::vector<DensePanel> panels_;
  /// By panel.
  std::vector<PanelPatch> patches_;
  std::vector<BlockPatch> for_previous_;
  std::vector<double> outgoing_, incoming_;
  std::vector<double> diagonal_;
  /// The present values come first.
  std::vector<std::shared_ptr<RawVector<double>>> sets_;
};

}  // namespace tricycle::detail
