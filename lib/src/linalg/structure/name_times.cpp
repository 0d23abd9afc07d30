#include "structure/name_times.hpp"

#include <cmath>
#include <limits>
#include <string>
#include <unordered_map>

#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tricycle::detail {
namespace {

constexpr double kNoNumber = std::numeric_limits<double>::quiet_NaN();
constexpr int kMostIndexSets = 2;

/// The names that are the same but for their indices.
struct Family {
  std::vector<int> rows;
  /// By position, then by row. NaN where an index is not a number.
  std::vector<std::vector<double>> indices;
  /// The distinct numbers at each position, ascending.
  std::vector<std::vector<double>> sets;
};

double number_in(std::string_view index) {
  constexpr std::size_t kExactDigits = 15;
  if (!index.empty() && index.size() <= kExactDigits) {
    double whole = 0;
    if (std::ranges::all_of(index, [&](char letter) {
          whole = 10 * whole + (letter - '0');
          return letter >= '0' && letter <= '9';
        }))
      return whole;
  }
  index.remove_prefix(std::min(index.size(), index.find_first_not_of(' ')));
  const double number = parse_real(index).value_or(kNoNumber);
  return std::isfinite(number) ? number : kNoNumber;
}

/// `family` becomes the name with its indices taken out.
void split(std::string_view name, std::string& family, std::vector<double>& indices) {
  family.clear();
  indices.clear();
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool closes = name[i] == ']' || name[i] == ')';
    if (depth > 0 && (closes || name[i] == ',')) {
      indices.push_back(number_in(name.substr(start, i - start)));
      family += ',';
      start = i + 1;
      if (closes) --depth;
    } else if (name[i] == '[' || name[i] == '(') {
      ++depth;
      start = i + 1;
    } else if (depth == 0) {
      family += name[i];
    }
  }
}

std::vector<Family> families_of(std::span<const std::string_view> names) {
  std::vector<Family> families;
  std::unordered_map<std::string, int> numbers;
  std::vector<double> indices;
  std::string stem;
  for (int row = 0; row < count(names); ++row) {
    split(names[row], stem, indices);
    if (indices.empty()) continue;
    stem += static_cast<char>(indices.size());
    const auto [entry, is_new] = numbers.try_emplace(stem, count(families));
    if (is_new) families.emplace_back().indices.resize(indices.size());
    Family& family = families[entry->second];
    family.rows.push_back(row);
    for (std::size_t p = 0; p < family.indices.size(); ++p) family.indices[p].push_back(indices[p]);
  }
  for (Family& family : families) {
    for (const std::vector<double>& column : family.indices) {
      std::vector<double>& set = family.sets.emplace_back();
      // Most indices repeat one of the last few, and need not be sorted again.
      constexpr std::size_t kRecent = 4;
      for (const double x : column) {
        const auto recent = std::span(set).last(std::min(kRecent, set.size()));
        if (!std::isnan(x) && std::ranges::find(recent, x) == recent.end()) set.push_back(x);
      }
      sort_unique(set);
    }
  }
  return families;
}

/// `position_of` gives the position of a family's time, or -1.
template <class PositionOf>
std::vector<int> ranks_of(const std::vector<Family>& families, int rows, PositionOf position_of) {
  std::vector<double> times;
  for (const Family& family : families) {
    const int position = position_of(family);
    if (position >= 0)
      times.insert(times.end(), family.sets[position].begin(), family.sets[position].end());
  }
  sort_unique(times);
  std::vector<int> ranks(rows, -1);
  for (const Family& family : families) {
    const int position = position_of(family);
    for (int i = 0, rank = 0; position >= 0 && i < count(family.rows); ++i) {
      const double time = family.indices[position][i];
      if (std::isnan(time)) continue;
      if (times[rank] != time) rank = place_in(times, time);
      ranks[family.rows[i]] = rank;
    }
  }
  return ranks;
}

/// Whether a set is the same as `times`, but for a few members such as the first or last. The
/// boundaries of the finite elements count too, if they are not whole numbers.
bool is_like(const std::vector<double>& set, const std::vector<double>& times) {
  const auto shared =
      std::ranges::count_if(set, [&](double x) { return std::ranges::binary_search(times, x); });
  const bool fractional = std::ranges::any_of(set, [](double x) { return x != std::floor(x); });
  return shared >= 2 && shared + 1 >= std::ssize(set) &&
         (fractional || 8 * shared >= std::ssize(times));
}

}  // namespace

std::vector<std::vector<int>> guess_times(std::span<const std::string_view> names) {
  const std::vector<Family> families = families_of(names);
  std::vector<std::vector<int>> guesses{
      ranks_of(families, count(names), [](const Family&) { return 0; })};

  std::vector<const std::vector<double>*> sets;
  for (const Family& family : families) {
    for (const std::vector<double>& set : family.sets) sets.push_back(&set);
  }
  std::ranges::stable_sort(sets, std::greater(), [](const auto* set) { return set->size(); });
  for (int tried = 0; tried < kMostIndexSets && !sets.empty(); ++tried) {
    const std::vector<double>& times = *sets.front();
    const auto position_of = [&](const Family& family) {
      int best = -1;
      for (int p = 0; p < count(family.sets); ++p) {
        if (!is_like(family.sets[p], times)) continue;
        if (best < 0 || family.sets[p].size() > family.sets[best].size()) best = p;
      }
      return best;
    };
    std::vector<int> guess = ranks_of(families, count(names), position_of);
    if (std::ranges::find(guesses, guess) == guesses.end()) guesses.push_back(std::move(guess));
    std::erase_if(sets, [&](const auto* set) {
      return 2 * set->size() >= times.size() && (set == &times || is_like(*set, times));
    });
  }
  return guesses;
}

}  // namespace tricycle::detail
