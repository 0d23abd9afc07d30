// Which functions of a .nl file one rank reads, and which defined variables those need.
//
// A file defines a variable before the functions that use it, so a reader cannot tell at that place
// whether it will be needed. A survey therefore goes through the file first, and builds nothing.
#pragma once

#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "core/sizes.hpp"

namespace tricycle::detail {

/// Is asked with a constraint's number, or with kObjective. An empty one wants all functions.
using WantedFunctions = std::function<bool(int)>;
inline constexpr int kObjective = -1;

/// Defined variables are counted from 0 here.
class NlSelection {
 public:
  NlSelection(WantedFunctions wanted, Index defined_variables)
      : wanted_(std::move(wanted)),
        is_surveying_(wanted_ && defined_variables > 0),
        needed_(defined_variables, is_surveying_ ? 0 : 1) {}

  [[nodiscard]] bool is_surveying() const { return is_surveying_; }
  [[nodiscard]] bool reads_function(int function) const {
    return !wanted_ || (!is_surveying_ && wanted_(function));
  }
  [[nodiscard]] bool reads_definition(int defined) const {
    return !is_surveying_ && needed_[defined] != 0;
  }

  /// These are told the defined variables that a skipped segment uses.
  void note_function(int function, std::span<const int> used) {
    if (!is_surveying_ || !wanted_(function)) return;
    for (const int defined : used) needed_[defined] = 1;
  }
  void note_definition(int user, std::span<const int> used) {
    if (!is_surveying_) return;
    for (const int defined : used) uses_.emplace_back(user, defined);
  }

  void end_survey() {
    // Going backwards meets every user of a defined variable before its own definition.
    for (; !uses_.empty(); uses_.pop_back()) {
      const auto [user, defined] = uses_.back();
      if (needed_[user] != 0) needed_[defined] = 1;
    }
    uses_.shrink_to_fit();
    is_surveying_ = false;
  }

 private:
  WantedFunctions wanted_;
  bool is_surveying_;
  std::vector<char> needed_;
  std::vector<std::pair<int, int>> uses_;
};

}  // namespace tricycle::detail
