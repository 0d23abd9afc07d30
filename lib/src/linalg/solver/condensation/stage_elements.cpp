#include "solver/condensation/stage_elements.hpp"

namespace tricycle::detail {

StageElements::StageElements(const ScaledSystem& system, Condensation& condensation,
                             Grouping grouping)
    : system_(system),
      matrix_(system.matrix()),
      condensation_(condensation),
      by_cut_(grouping == Grouping::by_cut) {
  int largest = 0;
  for (const StagePattern& pattern : matrix_.patterns()) {
    Shape shape{pattern.interface(), {}};
    for (int v = pattern.own; v < pattern.variables() && !by_cut_; ++v) {
      if (pattern.roles[v] == Role::passive) shape.variables.push_back(v);
    }
    for (const auto [row, column] : pattern.cut_entries()) {
      shape.in_cut.insert(shape.in_cut.end(), {row, column});
    }
    sort_unique(shape.in_cut);
    shapes_.push_back(std::move(shape));
    largest = std::max(largest, pattern.variables());
  }
  place_of_local_.resize(largest);
  block_places_.resize(largest);
}

void StageElements::set_shifts(std::span<const int> blocks, double shift, bool scaled) {
  shifted_ = blocks;
  shift_ = shift;
  shift_is_scaled_ = scaled;
}

/// A block can hold rows of two stages: those of the later one get the odd keys.
Variable StageElements::describe(int stage, int local) const {
  const StagePattern& pattern = matrix_.pattern(stage);
  const int block = matrix_.first_stage() + stage;
  const Index row = local < pattern.own ? matrix_.row_id(stage, local) : -1;
  const int key = matrix_.key(stage, local);
  switch (pattern.roles[local]) {
    case Role::border:
      return {row, Variable::kInBorder, key};
    case Role::next:
    case Role::passive:
      return {row, block + 1, 2 * key + 1};
    case Role::right:
      if (by_cut_) return {row, block + 1, 2 * key};
      break;
    case Role::interior:
      if (by_cut_) return {row, Variable::kLoose, 0};
      break;
    case Role::left:
      break;
  }
  return {row, block, 2 * key + 1};
}

void StageElements::open(int stage, StageElement& element) {
  element.stage = stage;
  element.remainder = condensation_.remainder(stage);
  const std::vector<int>& fixed = shapes_[matrix_.pattern_index(stage)].variables;
  element.locals.assign(element.remainder.delayed.begin(), element.remainder.delayed.end());
  element.locals.insert(element.locals.end(), fixed.begin(), fixed.end());
  element.variables.resize(element.locals.size());
  for (int i = 0; i < count(element.locals); ++i) {
    element.variables[i] = describe(stage, element.locals[i]);
  }
}

void StageElements::add(const StageElement& element, const int* places, Front& front) {
  for (int i = 0; i < count(element.locals); ++i) place_of_local_[element.locals[i]] = places[i];
  const StagePattern& pattern = matrix_.pattern(element.stage);
  const int end = by_cut_ ? pattern.first_cut : count(pattern.entries);
  front.add(
      SparsePiece{std::span(pattern.entries).first(end).subspan(pattern.first_interface),
                  system_.values(element.stage).from(pattern.first_interface), pattern.symmetric},
      place_of_local_.data());
  if (const DenseChain* dense = matrix_.whole().dense();
      dense != nullptr && pattern.first_interface == 0) {
    // A dense stage with no interior has had no front of its own.
    const ScaledPanels panels = system_.panels();
    const int each = dense->panels_for_each_stage();
    for (const DensePanel& panel :
         panels.panels.subspan(std::size_t{1} * each * element.stage, each))
      front.add(panels, panel, place_of_local_.data() - system_.layout().slot(element.stage, 0));
  }
  for (const auto& [variables, piece] : element.remainder.blocks) {
    for (int i = 0; i < piece.order; ++i) block_places_[i] = place_of_local_[variables[i]];
    front.add(piece, block_places_.data());
  }
  if (std::ranges::binary_search(shifted_, matrix_.first_stage() + element.stage)) {
    add_shifts(element, places, front);
  }
}

void StageElements::add_shifts(const StageElement& element, const int* places, Front& front) {
  const int stage = element.stage;
  const StagePattern& pattern = matrix_.pattern(stage);
  const Indexed values = system_.values(stage);
  has_diagonal_.assign(pattern.variables(), 0);
  for (int e = 0; e < count(pattern.entries); ++e) {
    const auto [row, column] = pattern.entries[e];
    if (row == column && values[e] != 0) has_diagonal_[row] = 1;
  }
  const std::vector<int>& marks = matrix_.whole().constraint_marks();
  for (int i = 0; i < count(element.locals); ++i) {
    const int local = element.locals[i];
    if (local >= pattern.own || pattern.roles[local] == Role::border) continue;
    if (marks.empty() ? has_diagonal_[local] != 0 : marks[matrix_.arrival(stage, local)] == 0)
      continue;
    const int slot = system_.layout().slot(stage, local);
    const double scale =
        shift_is_scaled_ ? 1 : system_.row_scales()[slot] * system_.column_scales()[slot];
    front.column(places[i])[places[i]] -= shift_ * scale;
  }
}

std::span<const int> StageElements::in_cut(int block) const {
  if (!by_cut_ || block == 0) return {};
  return shapes_[matrix_.pattern_index(block - 1 - matrix_.first_stage())].in_cut;
}

void StageElements::add_cut(int block, const int* place_of_key, Front& front) {
  if (!by_cut_ || block == 0) return;
  const int stage = block - 1 - matrix_.first_stage();
  const StagePattern& pattern = matrix_.pattern(stage);
  for (const int local : in_cut(block))
    place_of_local_[local] = place_of_key[key_in_cut(stage, local)];
  front.add(SparsePiece{pattern.cut_entries(), system_.values(stage).from(pattern.first_cut),
                        pattern.symmetric},
            place_of_local_.data());
}

}  // namespace tricycle::detail
