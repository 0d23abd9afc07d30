#include "matrix/stage_table.hpp"

#include <cstdint>
#include <unordered_map>

namespace tricycle::detail {
namespace {

std::vector<int> keys_in(RowRef::Home home, std::span<const int> members,
                         std::span<const StagedEntry> entries) {
  std::vector<int> keys;
  for (const int member : members) {
    for (const RowRef end : {entries[member].row, entries[member].column}) {
      if (end.home == home) keys.push_back(end.key);
    }
  }
  sort_unique(keys);
  return keys;
}

std::uint64_t hash_of(const StagePattern& pattern) {
  std::uint64_t hash = pattern.own;
  const auto mix = [&](std::uint64_t word) { hash = (hash ^ word) * 0x100000001b3ULL; };
  for (const Role role : pattern.roles) mix(static_cast<std::uint64_t>(role));
  for (const Position& entry : pattern.entries) {
    mix(entry.row);
    mix(entry.column);
  }
  return hash;
}

/// Adds stages to a table, in order.
class Tabulator {
 public:
  Tabulator(StageTable& table, std::span<const StagedEntry> entries, bool symmetric,
            std::vector<int> touched)
      : table_(table), entries_(entries), symmetric_(symmetric), next_(std::move(touched)) {}

  /// `own_border` is the size of the border for the stage that owns it, else 0.
  void add(int size, int own_border, std::span<const int> members) {
    const std::vector<int> left = std::move(next_);
    next_ = keys_in(RowRef::next, members, entries_);
    border_ = own_border > 0 ? std::vector<int>() : keys_in(RowRef::border, members, entries_);

    StagePattern pattern;
    pattern.symmetric = symmetric_;
    pattern.own = size + own_border;
    locate(size, pattern.own, members);
    assign_roles(pattern, size, left);

    StageTable::Stage stage{0, rows_, count(table_.ghost_keys), count(table_.sources)};
    store_entries(pattern, members);
    rows_ += pattern.own;
    stage.pattern = intern(std::move(pattern));
    table_.stages.push_back(stage);
    table_.ghost_keys.insert(table_.ghost_keys.end(), next_.begin(), next_.end());
    table_.ghost_keys.insert(table_.ghost_keys.end(), border_.begin(), border_.end());
  }

 private:
  enum Run : int { kInterior, kInterface, kCut };
  struct Item {
    Run run;
    Position position;
    int member;  ///< Its place among the stage's entries.
    auto operator<=>(const Item&) const = default;
  };

  void locate(int size, int own, std::span<const int> members) {
    const auto variable = [&](RowRef end) {
      const int key = end.key;
      if (end.home == RowRef::own) return key;
      if (end.home == RowRef::next) return own + place_in(next_, key);
      return own > size ? size + key : own + count(next_) + place_in(border_, key);
    };
    items_.clear();
    for (const int member : members) {
      Position at{variable(entries_[member].row), variable(entries_[member].column)};
      if (symmetric_ && at.row < at.column) std::swap(at.row, at.column);
      items_.push_back({kInterior, at, count(items_)});
    }
  }

  void assign_roles(StagePattern& pattern, int size, const std::vector<int>& left) {
    std::vector<Role>& roles = pattern.roles;
    roles.assign(size, Role::interior);
    roles.resize(pattern.own, Role::border);
    roles.resize(roles.size() + next_.size(), Role::passive);
    roles.resize(roles.size() + border_.size(), Role::border);
    for (const int row : left) roles[row] = Role::left;

    for (Item& item : items_) {
      const auto [low, high] = std::minmax(item.position.row, item.position.column);
      if (roles[high] != Role::passive && roles[high] != Role::next) continue;
      if (roles[low] == Role::left) {
        roles[high] = Role::next;
      } else {
        roles[low] = Role::right;
        item.run = kCut;
      }
    }
    for (Item& item : items_) {
      if (item.run != kCut && !pattern.is_interior(item.position.row) &&
          !pattern.is_interior(item.position.column)) {
        item.run = kInterface;
      }
    }
  }

  void store_entries(StagePattern& pattern, std::span<const int> members) {
    // The stages of one model mostly give the same entries in the same order.
    if (items_ != last_items_) {
      sorted_items_ = last_items_ = items_;
      std::sort(sorted_items_.begin(), sorted_items_.end());
    }
    for (const Item& item : sorted_items_) {
      if (!pattern.entries.empty() && pattern.entries.back() == item.position) {
        table_.duplicates.push_back({count(table_.sources) - 1, members[item.member]});
        continue;
      }
      pattern.entries.push_back(item.position);
      table_.sources.push_back(members[item.member]);
      if (item.run == kInterior) ++pattern.first_interface;
      if (item.run != kCut) ++pattern.first_cut;
    }
  }

  int intern(StagePattern pattern) {
    const std::uint64_t hash = hash_of(pattern);
    for (auto [match, end] = known_.equal_range(hash); match != end; ++match) {
      if (table_.patterns[match->second] == pattern) return match->second;
    }
    known_.emplace(hash, count(table_.patterns));
    pattern.entries.shrink_to_fit();
    table_.patterns.push_back(std::move(pattern));
    return count(table_.patterns) - 1;
  }

  StageTable& table_;
  std::span<const StagedEntry> entries_;
  bool symmetric_;
  int rows_ = 0;
  std::vector<int> next_;
  std::vector<int> border_;
  std::vector<Item> items_, last_items_, sorted_items_;
  std::unordered_multimap<std::uint64_t, int> known_;
};

}  // namespace

StageTable tabulate_stages(const Communicator& comm, const StageOwners& owners,
                           std::span<const int> sizes, int border_size,
                           std::span<const StagedEntry> entries, bool symmetric) {
  const int first = owners.starts[comm.rank()];
  const int stages = count(sizes);
  Buckets members;
  std::vector<int> touched;
  comm.together([&] {
    members = Buckets(stages, count(entries), [&](int e) { return entries[e].stage - first; });
    if (stages > 0) touched = keys_in(RowRef::next, members[stages - 1], entries);
  });
  touched = comm.pass(touched, stages > 0 ? owners.owner(first + stages) : MPI_PROC_NULL,
                      stages > 0 ? owners.owner(first - 1) : MPI_PROC_NULL);

  StageTable table;
  comm.together([&] {
    table.sources.reserve(entries.size());
    Tabulator tabulator(table, entries, symmetric, std::move(touched));
    for (int stage = 0; stage < stages; ++stage) {
      tabulator.add(sizes[stage], first + stage == 0 ? border_size : 0, members[stage]);
    }
  });
  return table;
}

}  // namespace tricycle::detail
