#include "solver/tree/tree_factors.hpp"

namespace tricycle::detail {

/// The ways up and down the tree, for vectors whose rows have `width` numbers each. What happens in
/// a panel is the caller's: it gets the panel, and the vector in the panel's order of pivots.
class TreeFactors::Sweeps {
 public:
  Sweeps(TreeFactors& factors, double* x, int width)
      : factors_(factors),
        comm_(factors.comm),
        rank_(comm_.rank()),
        x_(x),
        width_(width),
        passing_(factors.passing_.data()) {}

  template <class InPanel>
  void up(InPanel in_panel) {
    take_rows(x_, factors_.slots, factors_.leaf_.data());
    for (int l = 0; l < count(factors_.levels); ++l) {
      Level& level = factors_.levels[l];
      const FrontLayout& layout = level.layout;
      double* vector = level.vector.data();
      if (layout.ring.holds(rank_))
        std::fill_n(vector, width_ * (layout.order() + kMostLanes), 0.0);
      for (int side = 0; side < 2; ++side) {
        const std::vector<int>& places = level.places[side];
        const double* tail =
            move(holder(l, side), layout.owner(0), tail_below(l), passing_, count(places));
        if (rank_ != layout.owner(0)) continue;
        for (Index i = 0; i < count(places); ++i) {
          for (int c = 0; c < width_; ++c) vector[width_ * places[i] + c] += tail[width_ * i + c];
        }
      }
      for (const PanelFactors& panel : level.panels) {
        double* own = vector + width_ * panel.first;
        const int order = panel.factors.order;
        const int done = panel.factors.eliminated;
        if (panel.index > 0) move(layout.owner(panel.index - 1), rank_, own, own, order);
        take_rows(own, panel.origin, passing_);
        std::copy_n(passing_, width_ * count(panel.origin), own);
        in_panel(panel, own);
        if (panel.index + 1 < layout.panels())
          move(rank_, layout.owner(panel.index + 1), own + width_ * done, nullptr, order - done);
      }
    }
  }

  template <class InPanel>
  void down(InPanel in_panel) {
    for (int l = count(factors_.levels) - 1; l >= 0; --l) {
      Level& level = factors_.levels[l];
      const FrontLayout& layout = level.layout;
      double* vector = level.vector.data();
      for (auto panel = level.panels.rbegin(); panel != level.panels.rend(); ++panel) {
        double* own = vector + width_ * panel->first;
        const int order = panel->factors.order;
        double* tail = own + width_ * panel->factors.eliminated;
        if (panel->index + 1 < layout.panels())
          move(layout.owner(panel->index + 1), rank_, tail, tail,
               order - panel->factors.eliminated);
        in_panel(*panel, own);
        std::copy_n(own, width_ * count(panel->origin), passing_);
        put_rows(passing_, panel->origin, own);
        if (panel->index > 0) move(rank_, layout.owner(panel->index - 1), own, nullptr, order);
      }
      for (int side = 0; side < 2; ++side) {
        const std::vector<int>& places = level.places[side];
        const bool stays = holder(l, side) == rank_;
        if (rank_ == layout.owner(0)) take_rows(vector, places, stays ? tail_below(l) : passing_);
        move(layout.owner(0), holder(l, side), passing_, tail_below(l), count(places));
      }
    }
    put_rows(factors_.leaf_.data(), factors_.slots, x_);
  }

 private:
  /// The rank that has the tail of a child of level l.
  [[nodiscard]] int holder(int l, int side) const {
    return factors_.plan.levels[l].children[side].layout.last_owner();
  }

  /// The tail of the child that this rank belongs to, if it is the holder.
  [[nodiscard]] double* tail_below(int l) const {
    if (l == 0) return factors_.leaf_.data();
    Level& child = factors_.levels[l - 1];
    if (child.layout.last_owner() != rank_) return nullptr;
    const PanelFactors& last = child.panels.back();
    return child.vector.data() + width_ * (last.first + last.factors.eliminated);
  }

  /// Brings rows from one rank to another, if they differ. Returns where the receiver has them.
  const double* move(int from, int to, const double* source, double* target, int rows) const {
    if (from == to) return source;
    const std::size_t size = width_ * rows;
    if (rank_ == from) comm_.exchange<double>({source, size}, to, {}, kNoRank, kForwardTag);
    if (rank_ == to) comm_.exchange<double>({}, kNoRank, {target, size}, from, kForwardTag);
    return target;
  }

  void take_rows(const double* from, std::span<const int> rows, double* to) const {
    for (const int row : rows) {
      for (int c = 0; c < width_; ++c) *to++ = from[width_ * row + c];
    }
  }
  void put_rows(const double* from, std::span<const int> rows, double* to) const {
    for (const int row : rows) {
      for (int c = 0; c < width_; ++c) to[width_ * row + c] = *from++;
    }
  }

  TreeFactors& factors_;
  const Communicator& comm_;
  int rank_;
  double* x_;
  Index width_;
  double* passing_;
};

/// The room for blocks costs no memory until it is used.
void TreeFactors::make_room() {
  const auto room = [](RawVector<double>& vector, int rows) {
    room_for(vector, std::size_t{kBlockColumns} * (rows + kMostLanes));
  };
  room(leaf_, count(slots));
  for (Level& level : levels) {
    if (!level.layout.ring.holds(comm.rank())) continue;
    room(level.vector, level.layout.order());
    room(passing_, level.layout.order());
    while (count(counting_) < level.layout.order()) counting_.push_back(count(counting_));
  }
}

void TreeFactors::solve(double* x, int width, bool transposed) {
  Sweeps sweeps(*this, x, width);
  sweeps.up([&](const PanelFactors& panel, double* own) {
    if (width == 1) panel.factors.forward(own, transposed);
    if (width > 1) panel.factors.forward_block(counting_.data(), own, transposed);
  });
  sweeps.down([&](const PanelFactors& panel, double* own) {
    if (width == 1) panel.factors.backward(own, transposed);
    if (width > 1) panel.factors.backward_block(counting_.data(), own, transposed);
  });
}

double TreeFactors::probe(double* x, std::uint64_t seed) {
  double largest = 0;
  Sweeps(*this, x, 1).up([&](const PanelFactors& panel, double* own) {
    largest = std::max(largest, panel.factors.probe(own, seed++));
  });
  return largest;
}

void TreeFactors::mark_null_pivots(double* x) {
  Sweeps(*this, x, 1).down([](const PanelFactors& panel, double* own) {
    std::fill_n(own, panel.factors.eliminated, 0.0);
    for (const int null : panel.nulls) own[null] = 1;
  });
}

void TreeFactors::multiply_into(SignedLog& determinant) const {
  for (const Level& level : levels) {
    for (const PanelFactors& panel : level.panels) panel.factors.multiply_into(determinant);
  }
}

}  // namespace tricycle::detail
