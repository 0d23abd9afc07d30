#include "solver/reduction/schedule.hpp"

#include <bit>
#include <map>
#include <optional>
#include <tuple>

#include "core/route.hpp"

namespace tricycle::detail {
namespace {

/// An element, named the same on all ranks: stage `block` at level 0, else the result of a step.
/// The level of a step is above those of its inputs.
struct Name {
  int level, block;
  auto operator<=>(const Name&) const = default;
};
using Source = std::optional<Name>;

struct Task {
  Name name;
  Source left, right;
  bool closing = false;
  bool counted = true;
  int team = -1;
  int helped_rank = -1;
};

int levels_for(int blocks) {
  return static_cast<int>(std::bit_width(static_cast<unsigned>(blocks - 1)));
}

/// Lists this rank's tasks, each method from its closed form.
class Planner {
 public:
  Planner(const StageOwners& owners, Grouping grouping, int rank)
      : owners_(owners), shift_(grouping == Grouping::by_cut ? 1 : 0), rank_(rank) {}

  /// A block by cut is eliminated where the couplings inside it are stored.
  [[nodiscard]] int owner(Name name) const {
    return owners_.owner(name.level == 0 ? name.block : std::max(name.block - shift_, 0));
  }

  /// At level k, Yalamov's reduction eliminates every block j between the elements that reach
  /// 2^(k-1) blocks to either side. The traditional one keeps only the steps that block 0 needs.
  std::vector<Task> cyclic(bool yalamov, Schedule& schedule) const {
    const int blocks = owners_.stages();
    const int levels = schedule.levels = levels_for(blocks);
    schedule.tree = !yalamov;
    const auto side = [&](int block, int level, int direction) -> Source {
      for (int below = level - 1; below >= 1; --below) {
        const Index other = block + direction * (Index{1} << (below - 1));
        if (other >= 0 && other < blocks) return Name{below, static_cast<int>(other)};
      }
      const int stage = direction < 0 ? block - 1 : block;
      return stage >= 0 ? Source(Name{0, stage}) : std::nullopt;
    };
    std::vector<Task> tasks;
    const int last = std::min(owners_.starts[rank_ + 1], blocks - 1);
    for (int block = owners_.starts[rank_]; block <= last; ++block) {
      if (owner({1, block}) != rank_) continue;
      for (int level = 1; level <= levels + 1; ++level) {
        const bool closing = level > levels;
        const Index reach = Index{1} << (level - 1);
        const bool traditional = closing ? block == 0 : block % (2 * reach) == reach;
        const bool used = closing || block >= reach || block + reach < blocks;
        if (!traditional && !(yalamov && used)) continue;
        tasks.push_back(
            {{level, block}, side(block, level, -1), side(block, level, 1), closing, traditional});
      }
    }
    return tasks;
  }

  /// Each part (the stages of one rank) is swept to one element, the last part from the far end so
  /// that neither end part fills in. The blocks between parts then go by cyclic reduction.
  std::vector<Task> partitioned(Schedule& schedule) {
    parts_ = owners_.starts;
    sort_unique(parts_);
    const int parts = count(parts_) - 1;
    const int mine = interval_of(parts_, owners_.starts[rank_ + 1] - 1);
    std::vector<Task> tasks;
    if (owners_.starts[rank_] < owners_.starts[rank_ + 1]) sweep(mine, tasks);
    if (parts == 1 && !tasks.empty()) tasks.back().closing = true;

    schedule.levels = levels_for(parts);
    schedule.team_leaders.assign(schedule.levels, -1);
    // Ranks with no stage join the teams of the part before them.
    const int member = std::max(mine, 0);
    for (int team = 0; team < schedule.levels; ++team) {
      const int half = 1 << team;
      const int first = member & -(2 * half);
      if (first + half >= parts) continue;
      Task task{*span_of(first, team + 1), span_of(first, team), span_of(first + half, team)};
      task.closing = team + 1 == schedule.levels;
      task.team = team;
      const int leader = schedule.team_leaders[team] = owner(task.name);
      if (leader != rank_) task.helped_rank = leader;
      tasks.push_back(task);
    }
    return tasks;
  }

 private:
  [[nodiscard]] bool sweeps_backward(int part) const {
    return part > 0 && part + 2 == count(parts_);
  }

  /// Levels count the stages merged, so they stay below those of the steps across parts.
  void sweep(int part, std::vector<Task>& tasks) const {
    const int first = parts_[part];
    const int last = parts_[part + 1] - 1;
    if (sweeps_backward(part)) {
      Name done{0, last};
      for (int block = last; block > first; --block) {
        tasks.push_back({{last - block + 2, block}, Name{0, block - 1}, done});
        done = tasks.back().name;
      }
      return;
    }
    Name done{0, first};
    if (part == 0) {
      tasks.push_back({{1, 0}, std::nullopt, done});
      done = tasks.back().name;
    }
    for (int block = first + 1; block <= last; ++block) {
      tasks.push_back({{block - first + 1, block}, done, Name{0, block}});
      done = tasks.back().name;
    }
  }

  /// The element that covers 2^height parts from `first` on, or as many as there are.
  [[nodiscard]] Source span_of(int first, int height) const {
    for (; height > 0; --height) {
      const int middle = first + (1 << (height - 1));
      if (middle + 1 < count(parts_)) return Name{owners_.stages() + height, parts_[middle]};
    }
    const int stages = parts_[first + 1] - parts_[first];
    if (stages == 1 && first > 0) return Name{0, parts_[first]};
    return Name{stages, sweeps_backward(first) ? parts_[first] + 1 : parts_[first + 1] - 1};
  }

  const StageOwners& owners_;
  int shift_;
  int rank_;
  std::vector<int> parts_;
};

}  // namespace

Schedule make_schedule(const Communicator& comm, const StageOwners& owners, Method method,
                       Grouping grouping) {
  Schedule schedule;
  Planner planner(owners, grouping, comm.rank());
  const std::vector<Task> tasks = method == Method::partitioned
                                      ? planner.partitioned(schedule)
                                      : planner.cyclic(method == Method::ycr, schedule);

  // Within a level, a rank's own steps come before the results it receives.
  using Key = std::tuple<int, bool, int>;
  const auto key_of = [&](Name name) {
    return Key{name.level, planner.owner(name) != comm.rank(), name.block};
  };
  std::map<Key, std::pair<Step, const Task*>> steps;
  const auto convert = [&](int stage) -> Step& {
    Step& step = steps[key_of({0, stage})].first;
    step.kind = Step::Kind::convert;
    step.block = stage;
    step.inputs[0] = {Step::Input::Kind::stage, stage - owners.starts[comm.rank()]};
    return step;
  };

  std::vector<Name> wanted;
  for (const Task& task : tasks) {
    // A rank helps with a step before it receives the result.
    auto& [step, source] =
        steps[task.helped_rank < 0 ? key_of(task.name) : Key{task.name.level, false, -1}];
    step.block = task.name.block;
    step.team = task.team;
    if (task.helped_rank >= 0) {
      step.kind = Step::Kind::assist;
      step.peer = task.helped_rank;
      continue;
    }
    step.closing = task.closing;
    step.counted = task.counted;
    source = &task;
    for (const Source& input : {task.left, task.right}) {
      if (!input) continue;
      if (planner.owner(*input) != comm.rank()) {
        wanted.push_back(*input);
      } else if (input->level == 0 && !schedule.tree) {
        convert(input->block);
      }
    }
  }

  sort_unique(wanted);
  std::vector<int> producers;
  for (const Name name : wanted) {
    Step& step = steps[key_of(name)].first;
    step.kind = Step::Kind::receive;
    step.block = name.block;
    step.peer = producers.emplace_back(planner.owner(name));
  }
  const Route route(comm, producers);
  const std::vector<Name> asked = route.forward(std::move(wanted));
  for (int i = 0; i < count(asked); ++i) {
    Step& step = asked[i].level == 0 ? convert(asked[i].block) : steps[key_of(asked[i])].first;
    step.remote_users.push_back(route.origin(i));
  }

  std::vector<Key> keys;
  for (auto& [key, entry] : steps) {
    auto& [step, task] = entry;
    for (int side = 0; task != nullptr && side < 2; ++side) {
      const Source& input = side == 0 ? task->left : task->right;
      if (!input) continue;
      if (steps.contains(key_of(*input))) {
        step.inputs[side] = {Step::Input::Kind::step, place_in(keys, key_of(*input))};
        ++schedule.steps[step.inputs[side].index].local_users;
      } else {
        step.inputs[side] = {Step::Input::Kind::stage, input->block - owners.starts[comm.rank()]};
      }
    }
    keys.push_back(key);
    schedule.steps.push_back(std::move(step));
  }
  return schedule;
}

}  // namespace tricycle::detail
