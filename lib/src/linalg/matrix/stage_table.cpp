#include "matrix/stage_table.hpp"

#include <cstdint>
#include <numeric>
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
    rows_ += size;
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
  };

  void locate(int size, int own, std::span<const int> members) {
    const auto variable = [&](RowRef end) {
      const int key = end.key;
      if (end.home == RowRef::own) return key;
      if (end.home == RowRef::next) return own + place_in(next_, key);
      return own > size ? size + key : own + count(next_) + place_in(border_, key);
    };
    items_.clear();
    items_.reserve(members.size());
    for (const int member : members) {
      Position at{variable(entries_[member].row), variable(entries_[member].column)};
      if (symmetric_ && at.row < at.column) std::swap(at.row, at.column);
      items_.push_back({kInterior, at});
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

  /// Sorts the entries by run and row, and adds up those that are given twice.
  void store_entries(StagePattern& pattern, std::span<const int> members) {
    const int variables = pattern.variables();
    const Buckets sorted(local_size(Index{3} * variables), count(items_),
                         [&](int i) { return items_[i].run * variables + items_[i].position.row; });
    // The latest entry in each column; it is a duplicate's twin only if the rows agree.
    latest_.assign(variables, -1);
    pattern.entries.reserve(items_.size());
    const int first_value = count(table_.sources);
    for (const int i : sorted.items) {
      const Item& item = items_[i];
      int& twin = latest_[item.position.column];
      if (twin >= 0 && pattern.entries[twin].row == item.position.row) {
        table_.duplicates.push_back({first_value + twin, members[i]});
        continue;
      }
      twin = count(pattern.entries);
      pattern.entries.push_back(item.position);
      table_.sources.push_back(members[i]);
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
    table_.patterns.push_back(std::move(pattern));
    return count(table_.patterns) - 1;
  }

  StageTable& table_;
  std::span<const StagedEntry> entries_;
  bool symmetric_;
  int rows_ = 0;
  std::vector<int> next_;
  std::vector<int> border_;
  std::vector<Item> items_;
  std::vector<int> latest_;
  std::unordered_multimap<std::uint64_t, int> known_;
};

}  // namespace

void StageTable::add_dense(int size, int left, int next, bool symmetric) {
  const int first_row = count(sources);
  if (patterns.empty() || patterns.back().own != size ||
      patterns.back().variables() != size + next) {
    StagePattern& pattern =
        patterns.emplace_back(StagePattern{symmetric, size, {}, {}, size - left, size});
    pattern.roles.assign(left, Role::left);
    pattern.roles.resize(size, Role::interior);
    pattern.roles.resize(size + next, Role::next);
    pattern.entries.reserve(size);
    for (int i = left; i < size; ++i) pattern.entries.push_back({i, i});
    for (int i = 0; i < left; ++i) pattern.entries.push_back({i, i});
  }
  stages.push_back({count(patterns) - 1, first_row, count(ghost_keys), first_row});
  for (const Position entry : patterns.back().entries) sources.push_back(first_row + entry.row);
  for (int key = 0; key < next; ++key) ghost_keys.push_back(key);
}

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
  touched = comm.pass(touched, stages > 0 ? owners.owner(first + stages) : kNoRank,
                      stages > 0 ? owners.owner(first - 1) : kNoRank);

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

StageTable tabulate_part(int size, std::vector<int> ghosted, std::span<const StagedEntry> entries,
                         bool symmetric) {
  std::vector<int> members(entries.size());
  std::iota(members.begin(), members.end(), 0);
  StageTable table;
  table.sources.reserve(entries.size());
  Tabulator(table, entries, symmetric, std::move(ghosted)).add(size, 0, members);
  return table;
}

}  // namespace tricycle::detail
