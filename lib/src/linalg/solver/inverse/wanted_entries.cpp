#include "solver/inverse/wanted_entries.hpp"

#include "core/text.hpp"
#include "matrix/mentioned_rows.hpp"
#include "matrix/validation.hpp"

namespace tricycle::detail {
namespace {

/// A row as a StageView has it.
struct ViewedRow {
  int stage;  ///< Or kBorder.
  int key;
};

/// Collective. For each of the caller's own rows.
std::vector<ViewedRow> viewed_rows(const StageView& view) {
  std::vector<ViewedRow> rows;
  view.comm().together([&] { rows.resize(view.row_route().arrivals()); });
  for (int stage = 0; stage < view.local_stages(); ++stage) {
    const StagePattern& pattern = view.pattern(stage);
    for (int v = 0; v < pattern.own; ++v) {
      rows[view.arrival(stage, v)] = {
          pattern.roles[v] == Role::border ? kBorder : view.first_stage() + stage,
          view.key(stage, v)};
    }
  }
  return view.row_route().backward(std::move(rows));
}

struct RowFacts {
  Index row;
  ViewedRow place;
  int given_stage;

  [[nodiscard]] bool follows(const RowFacts& other) const {
    return row == other.row + 1 && place.key == other.place.key + 1 &&
           place.stage == other.place.stage && given_stage == other.given_stage;
  }
};

/// A line whose rows lie in one stage, and whose columns do, by their keys there.
struct KeyedLine {
  EntryLine<int> keys;
  int row_stage, column_stage;
  /// The stage that holds its entries.
  int holder;
};

int holder_in_chain(int row_stage, int column_stage) {
  const auto [low, high] = std::minmax(row_stage, column_stage);
  return low == kBorder ? std::max(high, 0) : low;
}

/// The rows that lines mention outside the range from `first` to `end`, each once.
std::vector<Index> rows_outside(std::span<const EntryLine<Index>> lines, Index first, Index end) {
  std::vector<std::pair<Index, Index>> ranges;
  for (const EntryLine<Index>& line : lines) {
    const EntryLine<Index> last = line.from(line.length - 1, 1);
    for (const auto& range : {std::pair(line.row, last.row), std::pair(line.column, last.column)}) {
      if (range.first < first || range.second >= end) ranges.push_back(range);
    }
  }
  std::ranges::sort(ranges);
  std::vector<Index> rows;
  Index next = 0;
  for (const auto& [low, high] : ranges) {
    for (next = std::max(next, low); next <= high; ++next) rows.push_back(next);
  }
  return rows;
}

void require_neighbours(Index row, Index column, int row_stage, int column_stage) {
  const auto [low, high] = std::minmax(row_stage, column_stage);
  if (low == kBorder || high <= low + 1) return;
  throw InputError(concat(
      "an entry of the inverse must lie within a stage or between neighbours; entry (", row, ", ",
      column, ") joins stages ", row_stage, " and ", column_stage, ", all counted from 0"));
}

/// Collective. Cuts the lines wherever their rows do not follow each other in the view.
std::vector<KeyedLine> by_keys(const Communicator& comm, std::span<const EntryLine<Index>> lines,
                               std::span<const int> stages, std::span<const ViewedRow> places) {
  const std::vector<Index> starts = offsets<Index>(comm.all_gather(Index{count(places)}));
  Triplets mentions;
  std::vector<RowFacts> facts;
  comm.together([&] {
    mentions.rows = rows_outside(lines, starts[comm.rank()], starts[comm.rank() + 1]);
    facts.resize(places.size());
    for (int i = 0; i < count(places); ++i)
      facts[i] = {starts[comm.rank()] + i, places[i], stages[i]};
  });
  const MentionedRows mentioned(comm, starts, mentions);
  mentioned.fill(facts);

  // How many rows, from each one on, follow one another.
  std::vector<int> alike;
  std::vector<KeyedLine> keyed;
  comm.together([&] {
    alike.assign(facts.size(), 1);
    for (int i = count(facts) - 2; i >= 0; --i) {
      if (facts[i + 1].follows(facts[i])) alike[i] = alike[i + 1] + 1;
    }
    keyed.reserve(lines.size());
    for (const EntryLine<Index>& line : lines) {
      for (int k = 0; k < line.length; k += keyed.back().keys.length) {
        auto [row, column, length, row_step, column_step] = line.from(k, line.length - k);
        const int i = mentioned.place_of(row);
        const int j = mentioned.place_of(column);
        require_neighbours(row, column, facts[i].given_stage, facts[j].given_stage);
        if (row_step != 0) length = std::min(length, alike[i]);
        if (column_step != 0) length = std::min(length, alike[j]);
        keyed.push_back({{facts[i].place.key, facts[j].place.key, length, row_step, column_step},
                         facts[i].place.stage,
                         facts[j].place.stage,
                         holder_in_chain(facts[i].place.stage, facts[j].place.stage)});
      }
    }
  });
  return keyed;
}

/// The variable of one of this rank's stages for row `key` of stage `home`, if it has one for each
/// row up to `last_key`. Otherwise -1.
int variable_for(const StageView& view, int stage, int home, int key, int last_key) {
  const int number = view.first_stage() + stage;
  const StagePattern& pattern = view.pattern(stage);
  if (home == number) return key;
  if (home == kBorder && number == 0) return pattern.own - view.border_size() + key;
  if (home != kBorder && home != number + 1) return -1;

  // The ghosts of the next stage come before those of the border, and both are ascending.
  const std::span roles = std::span(pattern.roles).subspan(pattern.own);
  const auto of_next =
      std::ranges::partition_point(roles, [](Role role) { return role != Role::border; }) -
      roles.begin();
  const int* ghosts = view.table().ghost_keys.data() + view.table().stages[stage].first_ghost;
  const int* end = ghosts + (home == kBorder ? std::ssize(roles) : of_next);
  const int* found = std::lower_bound(ghosts + (home == kBorder ? of_next : 0), end, key);
  if (end - found <= last_key - key || *found != key || found[last_key - key] != last_key)
    return -1;
  return pattern.own + static_cast<int>(found - ghosts);
}

/// The rows that this rank's part of a divided matrix has variables for. There a stage is a rank.
class PartRows {
 public:
  /// Collective.
  explicit PartRows(const StageView& view) : comm_(view.comm()) {
    const StagedMatrix::Division& division = *view.whole().division();
    std::vector<Ghost> answers;
    comm_.together([&] {
      for (const int row : division.ghosted_rows) answers.push_back({comm_.rank(), row, 0});
    });
    ghosts_ = division.ghost_route.backward(std::move(answers));
    for (int i = 0; i < count(ghosts_); ++i) ghosts_[i].variable = view.pattern(0).own + i;
    std::ranges::sort(ghosts_);
  }

  /// As variable_for.
  [[nodiscard]] int find(int home, int key, int last_key) const {
    if (home == comm_.rank()) return key;
    const auto found = std::ranges::lower_bound(ghosts_, Ghost{home, key, 0});
    const int more = last_key - key;
    if (ghosts_.end() - found <= more || found->home != home || found->key != key) return -1;
    return found[more] == Ghost{home, last_key, found->variable + more} ? found->variable : -1;
  }

  /// Collective. Either of two ranks may be the one with a ghost of the other's row, and that
  /// differs from entry to entry. So lines between ranks are cut up, and the lower rank is asked.
  void choose_holders(std::vector<KeyedLine>& lines) const {
    std::vector<KeyedLine> cut, questions;
    std::vector<int> asked;
    comm_.together([&] {
      for (const KeyedLine& line : lines) {
        if (line.row_stage == line.column_stage) {
          cut.push_back(line);
          continue;
        }
        for (int k = 0; k < line.keys.length; ++k) {
          cut.push_back({line.keys.from(k, 1), line.row_stage, line.column_stage, line.holder});
          questions.push_back(cut.back());
          asked.push_back(line.holder);
        }
      }
    });
    lines = std::move(cut);
    if (!comm_.any(!asked.empty())) return;
    const Route route(comm_, asked);
    questions = route.forward(std::move(questions));
    for (auto& [keys, row_stage, column_stage, holder] : questions) {
      if (find(row_stage, keys.row, keys.row) < 0 ||
          find(column_stage, keys.column, keys.column) < 0)
        holder = std::max(row_stage, column_stage);
    }
    questions = route.backward(std::move(questions));
    auto answer = questions.begin();
    for (KeyedLine& line : lines) {
      if (line.row_stage != line.column_stage) line = *answer++;
    }
  }

 private:
  struct Ghost {
    int home, key, variable;
    auto operator<=>(const Ghost&) const = default;
  };

  const Communicator& comm_;
  std::vector<Ghost> ghosts_;
};

}  // namespace

void list_as_lines(std::span<const Index> rows, std::span<const Index> columns, Index order,
                   std::vector<EntryLine<Index>>& lines) {
  require_length("the list of columns", columns.size(), std::ssize(rows));
  const int size = local_size(std::ssize(rows));
  const auto require_inside = [&](int e) {
    if (std::min(rows[e], columns[e]) >= 0 && std::max(rows[e], columns[e]) < order) return;
    throw InputError(concat("entry (", rows[e], ", ", columns[e],
                            ") of the inverse, counted from 0, is outside a matrix of order ",
                            order));
  };
  lines.clear();
  for (int first = 0, end = 0; first < size; first = end) {
    require_inside(first);
    end = first + 1;
    const bool down = end < size && rows[end] == rows[first] + 1;
    const bool across = end < size && columns[end] == columns[first] + 1;
    Index row = rows[first] + down;
    Index column = columns[first] + across;
    for (; end < size && rows[end] == row && columns[end] == column; ++end) {
      row += down;
      column += across;
    }
    require_inside(end - 1);
    lines.push_back({rows[first], columns[first], end - first, down, across});
  }
}

std::vector<int> stages_of(const StagedMatrix& whole) {
  std::vector<int> stages;
  whole.comm().together([&] {
    stages.assign(whole.row_route().arrivals(), kBorder);
    for (int stage = 0, row = 0; stage < count(whole.sizes()); ++stage) {
      for (int i = 0; i < whole.sizes()[stage]; ++i)
        stages[whole.arrival(row++)] = whole.first_stage() + stage;
    }
  });
  return whole.row_route().backward(std::move(stages));
}

WantedEntries::WantedEntries(std::span<const EntryLine<Index>> lines, std::span<const int> stages,
                             const ScaledSystem& system) {
  const StageView& view = system.matrix();
  const VectorLayout& layout = system.layout();
  const Communicator& comm = view.comm();
  std::vector<KeyedLine> keyed = by_keys(comm, lines, stages, viewed_rows(view));
  std::optional<PartRows> part;
  if (view.whole().division() != nullptr) part.emplace(view).choose_holders(keyed);
  const auto rank_for = [&](const KeyedLine& line) { return view.owners().owner(line.holder); };
  const auto leaves = [&](const KeyedLine& line) { return rank_for(line) != comm.rank(); };
  if (comm.size() > 1 && comm.any(std::ranges::any_of(keyed, leaves))) {
    std::vector<int> of_lines, of_entries;
    comm.together([&] {
      for (const KeyedLine& line : keyed)
        of_entries.insert(of_entries.end(), line.keys.length,
                          of_lines.emplace_back(rank_for(line)));
    });
    route_.emplace(comm, of_entries);
    keyed = Route(comm, of_lines).forward(std::move(keyed));
  }
  comm.together([&] {
    lines_.reserve(keyed.size());
    for (const KeyedLine& line : keyed) {
      const int stage = line.holder - view.first_stage();
      const EntryLine<int>& keys = line.keys;
      const EntryLine<int> last = keys.from(keys.length - 1, 1);
      const auto variable = [&](int home, int key, int last_key) {
        return part ? part->find(home, key, last_key)
                    : variable_for(view, stage, home, key, last_key);
      };
      const int row = variable(line.row_stage, keys.row, last.row);
      const int column = variable(line.column_stage, keys.column, last.column);
      have_slots_ = have_slots_ && row >= 0 && column >= 0;
      lines_.push_back({layout.slot(stage, row), layout.slot(stage, column), keys.length,
                        keys.row_step, keys.column_step});
      size_ += keys.length;
    }
  });
}

std::vector<double> WantedEntries::send_back(std::vector<double> values) const {
  if (!route_) return values;
  return route_->backward(std::move(values));
}

}  // namespace tricycle::detail
