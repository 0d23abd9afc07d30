#include "solver/inverse/inverse_check.hpp"

#include <array>
#include <cmath>

#include "kernels/inverse_tiles.hpp"

namespace tricycle::detail {
namespace {

/// Whether the `size` rows from `first` on all have places.
bool have_places(const int* places, int first, int size) {
  return std::all_of(places + first, places + first + size, [](int place) { return place >= 0; });
}

bool have_consecutive_places(const int* places, int first, int size) {
  for (int i = 1; i < size; ++i) {
    if (places[first + i] != places[first] + i) return false;
  }
  return true;
}

}  // namespace

void InverseCheck::start(const ScaledSystem& system, const AssemblyTree& tree) {
  system_ = &system;
  tree_ = &tree;
  const LocalPattern pattern = system.pattern();
  sums_.assign(pattern.rows, 0);
  sizes_.assign(pattern.rows, 0);

  loose_.clear();
  const std::vector<char>& kept = system.kept();
  for (int slot = 0; slot < pattern.rows; ++slot) {
    if (kept[slot] != 0 && pattern.has_diagonal[slot] != 0)
      loose_.push_back({{slot, slot}, slot, false, false});
  }
  const bool keeps_any = std::ranges::find(kept, 1) != kept.end();
  for (int e = 0; keeps_any && e < count(pattern.off_diagonal); ++e) {
    const Position at = pattern.off_diagonal[e];
    if (kept[at.row] != 0 && kept[at.column] != 0)
      loose_.push_back({at, pattern.rows + e, false, false});
  }
  // If there are any fronts, they sum all the panels.
  const std::span<const DensePanel> panels = system.panels().panels;
  for (int p = 0; tree.nodes.empty() && p < count(panels); ++p) {
    if (panels[p].columns > 0)
      loose_.push_back({{panels[p].row, panels[p].column}, p, true, false});
  }
  loose_by_row_ = Buckets(pattern.rows, count(loose_), [&](int i) { return loose_[i].corner.row; });
}

void InverseCheck::add_term(int row, int column, double term) {
  sums_[row] += term;
  sizes_[row] += std::abs(term);
  if (!tree_->symmetric || row == column) return;
  sums_[column] += term;
  sizes_[column] += std::abs(term);
}

/// If the equations were moved, so are the sums. That does not change the largest error.
void InverseCheck::add_front(int n, const InverseView& front) {
  const AssemblyTree::Node& node = tree_->nodes[n];
  const int* planned = tree_->rows.data() + node.first_row;
  const double* values = system_->values();
  for (int e = node.first_entry; e < node.last_entry; ++e) {
    const int row = planned[tree_->positions[e].row];
    const int column = planned[tree_->positions[e].column];
    const double inverse = front.z.column(front.column_places[row])[front.row_places[column]];
    add_term(row, column, values[tree_->sources[e]] * inverse);
  }
  for (int p = node.first_panel; p < node.last_panel; ++p)
    add_panel(system_->panels().panels[p], front);
}

void InverseCheck::add_block(std::span<const int> slots, const InverseView& block) {
  const int* places = block.row_places;
  for (const int slot : slots) {
    for (const int i : loose_by_row_[slot]) {
      auto& [corner, source, is_panel, added] = loose_[i];
      if (added || places[corner.column] < 0) continue;
      if (is_panel) {
        const DensePanel& panel = system_->panels().panels[source];
        if (!have_places(places, panel.row, panel.rows) ||
            !have_places(places, panel.column, panel.columns))
          continue;
        add_panel(panel, block);
      } else {
        add_term(slot, corner.column,
                 system_->values()[source] * block.z.column(places[slot])[places[corner.column]]);
      }
      added = true;
    }
  }
}

void InverseCheck::add_panel(const DensePanel& panel, const InverseView& view) {
  const ScaledPanels matrix = system_->panels();
  const int* places = view.column_places + panel.row;
  const bool in_place =
      view.transposed != nullptr && have_consecutive_places(places, 0, panel.rows);
  double* gathered = room_for(gathered_, panel.rows);
  for (int j = 0; j < panel.columns; ++j) {
    const int column = panel.column + j;
    const std::ptrdiff_t own = view.row_places[column];
    const int top = panel.triangular ? j : 0;
    const double* flipped =
        view.transposed != nullptr ? view.transposed + own * view.z.stride : nullptr;
    for (int i = top; !in_place && i < panel.rows; ++i)
      gathered[i] = flipped != nullptr ? flipped[places[i]] : view.z.column(places[i])[own];
    const int row = panel.row + top;
    const TermSums total =
        add_terms({matrix.values + panel.place(top, j), matrix.row_scales + row,
                   matrix.column_scales[column], (in_place ? flipped + places[0] : gathered) + top},
                  panel.rows - top, &sums_[row], &sizes_[row]);
    if (!panel.triangular) continue;
    sums_[column] += total.sum;
    sizes_[column] += total.size;
  }
}

double InverseCheck::error(VectorLayout& layout) {
  layout.fold_ghosts(sums_.data(), VectorLayout::Fold::sum);
  layout.fold_ghosts(sizes_.data(), VectorLayout::Fold::sum);
  for (const int slot : layout.row_slots()) sums_[slot] -= 1;
  const bool complete = std::ranges::all_of(loose_, &Loose::added);
  std::array largest{complete ? largest_size(sums_) : HUGE_VAL, largest_size(sizes_)};
  system_->comm().reduce<double>(largest, Op::max);
  // Rounding errors are in proportion to the largest entries of the inverse, not to each row's.
  return std::isfinite(largest[1]) ? largest[0] / (1 + largest[1]) : HUGE_VAL;
}

}  // namespace tricycle::detail
