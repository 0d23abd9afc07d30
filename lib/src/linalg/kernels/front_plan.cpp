#include "kernels/front_plan.hpp"

#include <bit>

#include "core/hash.hpp"
#include "kernels/simd.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostWords = (kMostPlannedOrder + 63) / 64;
using Bits = std::array<std::uint64_t, kMostWords>;

FrontPlan::Operation operation(int to, int left, int right) {
  using Slot = FrontPlan::Slot;
  return {static_cast<Slot>(to), static_cast<Slot>(left), static_cast<Slot>(right)};
}

/// The bits of a word that stand for rows from `first` on.
std::uint64_t from_row(int first, int word) {
  const int skipped = first - 64 * word;
  return skipped <= 0 ? ~std::uint64_t{0} : skipped >= 64 ? 0 : ~std::uint64_t{0} << skipped;
}

}  // namespace

void FrontPattern::reset(int order, std::span<const char> starts_pair) {
  order_ = order;
  pivots_ = count(starts_pair);
  stride_ = (order + 63) / 64;
  words_.assign(static_cast<std::size_t>(order + 1) * stride_, 0);
  for (int i = 0; i < pivots_; ++i) {
    words_[order * stride_ + i / 64] |= std::uint64_t{starts_pair[i] != 0} << (i % 64);
  }
}

std::uint64_t FrontPattern::hash() const {
  std::uint64_t hash = pivots_;
  for (const std::uint64_t word : words_)
    hash = (std::rotl(hash, 23) ^ word) * 0x9e3779b97f4a7c15ULL;
  return scramble(hash);
}

/// Calls visit(pivot, is_pair) with members_ set.
template <class Visit>
void FrontPlan::for_each_step(Visit visit) {
  const int stride = filled_.stride_;
  for (int pivot = 0; pivot < pivots;) {
    const bool is_pair = filled_.starts_pair(pivot);
    const int end = pivot + (is_pair ? 2 : 1);
    members_.clear();
    for (int word = 0; word < stride; ++word) {
      const std::uint64_t first = filled_.words_[pivot * stride + word];
      const std::uint64_t second = is_pair ? filled_.words_[(pivot + 1) * stride + word] : 0;
      for (std::uint64_t bits = (first | second) & from_row(end, word); bits != 0;
           bits &= bits - 1) {
        const int bit = std::countr_zero(bits);
        members_.push_back({64 * word + bit, (first >> bit & 1) != 0, (second >> bit & 1) != 0});
      }
    }
    visit(pivot, is_pair);
    pivot = end;
  }
}

FrontPlan::FrontPlan(const FrontPattern& pattern)
    : order(pattern.order_), pivots(pattern.pivots_), given_(pattern), filled_(pattern) {
  for_each_step([&](int pivot, bool is_pair) { fill_in(pivot, is_pair); });
  for (int word = pivots * filled_.stride_; word < order * filled_.stride_; ++word)
    left_size_ += std::popcount(filled_.words_[word]);
}

void FrontPlan::list_left() {
  if (!left.empty()) return;
  left.reserve(left_size_);
  for_each_left([&](int row, int column) { left.push_back({row, column}); });
}

void FrontPlan::fill_in(int pivot, bool is_pair) {
  const int stride = filled_.stride_;
  const bool has_e = !is_pair || filled_.has(pivot + 1, pivot + 1);
  const bool has_g = is_pair && filled_.has(pivot, pivot);
  // Where the two columns times the inverse of the pivot are not zero.
  Bits first{};
  Bits second{};
  for (int word = 0; word < stride; ++word) {
    const std::uint64_t p = filled_.words_[pivot * stride + word];
    const std::uint64_t q = is_pair ? filled_.words_[(pivot + 1) * stride + word] : 0;
    first[word] = (has_e ? p : 0) | q;
    second[word] = p | (has_g ? q : 0);
  }
  factor_slots += is_pair ? 3 : 1;
  for (const auto [row, in_first, in_second] : members_) {
    factor_slots += (in_first ? 1 : 0) + (in_second ? 1 : 0);
    for (int word = row / 64; word < stride; ++word) {
      const std::uint64_t by_first = in_first ? first[word] & from_row(row, word) : 0;
      const std::uint64_t by_second = in_second ? second[word] & from_row(row, word) : 0;
      filled_.words_[row * stride + word] |= by_first | by_second;
      update_count_ += std::popcount(by_first) + std::popcount(by_second);
    }
  }
}

PlanSize FrontPlan::size() const {
  return {static_cast<double>(pivots), static_cast<double>(order - pivots), update_count_,
          static_cast<double>(factor_slots), static_cast<double>(left_size_)};
}

void FrontPlan::compile() {
  if (!slot_of_.empty()) return;
  list_left();
  number_slots();
  updates.reserve(static_cast<std::size_t>(update_count_));
  for_each_step([&](int pivot, bool is_pair) { list_updates(pivot, is_pair); });
  list_substitutions();
  const int width = simd_width();
  for (std::vector<Operation>* list : {&updates, &forward, &backward}) {
    for (auto& [to, slot, right, unused] : *list) {
      to *= width;
      slot *= width;
      right *= width;
    }
  }
}

void FrontPlan::number_slots() {
  slot_of_.assign(static_cast<std::size_t>(order) * order, slots() - 1);
  int next = 0;
  const auto give = [&](int row, int column) {
    slot_of_[row * order + column] = slot_of_[column * order + row] = next++;
  };
  for_each_step([&](int pivot, bool is_pair) {
    give(pivot, pivot);
    if (is_pair) {
      give(pivot + 1, pivot);
      give(pivot + 1, pivot + 1);
    }
    for (const Member& member : members_) {
      if (member.in_first) give(member.row, pivot);
      if (member.in_second) give(member.row, pivot + 1);
    }
  });
  for (const auto [row, column] : left) give(pivots + row, pivots + column);
}

void FrontPlan::list_updates(int pivot, bool is_pair) {
  const bool has_e = !is_pair || filled_.has(pivot + 1, pivot + 1);
  const bool has_g = is_pair && filled_.has(pivot, pivot);
  const std::size_t before = updates.size();
  for (int j = 0; j < count(members_); ++j) {
    const Member& column = members_[j];
    const Row own{static_cast<Slot>(slot(column.row, pivot)),
                  static_cast<Slot>(is_pair ? slot(column.row, pivot + 1) : slots() - 1)};
    rows.push_back(own);
    for (int i = j; column.in_first && i < count(members_); ++i) {
      if (!members_[i].in_second && !has_e) continue;
      updates.push_back(operation(slot(column.row, members_[i].row), 2 * i, own.first));
    }
    for (int i = j; column.in_second && i < count(members_); ++i) {
      if (!members_[i].in_first && !has_g) continue;
      updates.push_back(operation(slot(column.row, members_[i].row), 2 * i + 1, own.second));
    }
  }
  steps.push_back({static_cast<Slot>(slot(pivot, pivot)), static_cast<Slot>(members_.size()),
                   static_cast<Slot>(is_pair), static_cast<Slot>(updates.size() - before)});
}

/// Both lists hand a known item on to all that need it, so that neighbouring operations do not wait
/// for each other. The backward one is made in reverse.
void FrontPlan::list_substitutions() {
  forward.reserve(factor_slots + pivots);
  std::vector<Operation> by_column;
  by_column.reserve(factor_slots);
  std::vector<Operation> inverses;
  std::vector<int> inverses_of;
  for_each_step([&](int pivot, bool is_pair) {
    const int at = slot(pivot, pivot);
    const std::size_t first = forward.size();
    if (is_pair) {
      forward.push_back(operation(order + pivot, at + 1, pivot + 1));
      forward.push_back(operation(order + pivot + 1, at + 1, pivot));
    }
    if (!is_pair || filled_.has(pivot + 1, pivot + 1))
      forward.push_back(operation(order + pivot, at, pivot));
    if (is_pair && filled_.has(pivot, pivot))
      forward.push_back(operation(order + pivot + 1, at + 2, pivot + 1));
    inverses.insert(inverses.end(), forward.begin() + static_cast<std::ptrdiff_t>(first),
                    forward.end());
    inverses_of.resize(inverses.size(), pivot + (is_pair ? 1 : 0));
    for (int side = 0; side < (is_pair ? 2 : 1); ++side) {
      for (const auto [row, in_first, in_second] : members_) {
        if (!(side == 0 ? in_first : in_second)) continue;
        forward.push_back(operation(row, slot(row, pivot + side), order + pivot + side));
        by_column.push_back(operation(pivot + side, slot(row, pivot + side), row));
      }
    }
  });
  const Buckets by_row(order, count(by_column), [&](int k) { return by_column[k].right; });
  backward.reserve(forward.size());
  for (int row = order - 1; row >= 0; --row) {
    for (; !inverses.empty() && inverses_of[inverses.size() - 1] == row; inverses.pop_back()) {
      backward.push_back(inverses.back());
    }
    for (const int k : by_row[row]) {
      backward.push_back(
          operation(by_column[k].to, by_column[k].left, row < pivots ? order + row : row));
    }
  }
}

}  // namespace tricycle::detail
