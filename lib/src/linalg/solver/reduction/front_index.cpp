#include "solver/reduction/front_index.hpp"

namespace tricycle::detail {

int FrontIndex::append(const Variable& variable) {
  variables_.push_back(variable);
  return count(variables_) - 1;
}

/// The tables are never cleared: an entry counts only if the row it names has that key.
int FrontIndex::unite(const Variable& variable, std::vector<int>& place_of_key) {
  if (variable.key >= count(place_of_key)) place_of_key.resize(variable.key + 1);
  int& place = place_of_key[variable.key];
  if (place < count(variables_) && variables_[place].block == variable.block &&
      variables_[place].key == variable.key) {
    variables_[place].row = std::max(variables_[place].row, variable.row);
  } else {
    place = append(variable);
  }
  return place;
}

void FrontIndex::build(const std::array<std::span<const Variable>, 2>& inputs, int block,
                       bool closing) {
  variables_.clear();
  const auto place_all = [&](auto wanted, auto place) {
    for (int side = 0; side < 2; ++side) {
      int* places = places_[side].data();
      for (const Variable& variable : inputs[side]) {
        if (wanted(variable.block)) *places = place(variable);
        ++places;
      }
    }
  };
  const auto alone = [this](const Variable& variable) { return append(variable); };
  for (int side = 0; side < 2; ++side) places_[side].resize(inputs[side].size());

  place_all([](int b) { return b == Variable::kLoose; }, alone);
  place_all([&](int b) { return b == block; },
            [this](const Variable& variable) { return unite(variable, in_block_); });
  candidates_ = block == kNoBlock ? 0 : count(variables_);
  place_all([&](int b) { return b >= 0 && b != block; }, alone);
  place_all([](int b) { return b == Variable::kInBorder; },
            [this](const Variable& variable) { return unite(variable, in_border_); });
  if (closing) candidates_ = count(variables_);
}

}  // namespace tricycle::detail
