#include "structure/chain_finder.hpp"

#include <utility>

#include "structure/min_cut.hpp"

namespace tricycle::detail {
namespace {

using Side = MinCut::Side;

/// How many levels beyond a stage's first vertices to look for its end, at first and at most.
constexpr int kNearWindow = 6;
constexpr int kFarWindow = 24;

/// The searches for cuts may look at each arc that the march has passed this many times.
constexpr Index kSearchesOfAnArc = 20;

/// Whether a cut is about as small as the one in the middle of the chain.
bool is_narrow(int cut, int width) {
  return 4 * Index{cut} <= 5 * Index{width};
}

class ChainFinder {
 public:
  ChainFinder(const Graph& graph, Index widest)
      : graph_(graph),
        widest_(widest),
        cuts_(graph),
        labels_(graph.order(), kBorder),
        taken_(graph.order(), 0),
        depth_(graph.order(), 0),
        reach_(graph.order(), 0),
        visit_(graph.order(), 0) {}

  std::optional<FoundChain> run(const std::vector<char>& border) {
    std::vector<int> crumbs;
    const auto flush_crumbs = [&] {
      if (!crumbs.empty()) label(crumbs);
      crumbs.clear();
    };
    for (int v = 0; v < graph_.order(); ++v) {
      if (border[v] != 0 || taken_[v] != 0) continue;
      const std::vector<int> part = spread({v});
      if (count(part) >= 2 * kSmallestStage) {
        cut_up(part);
        if (width_ > widest_) return std::nullopt;
        continue;
      }
      set_taken(part, 1);
      crumbs.insert(crumbs.end(), part.begin(), part.end());
      if (count(crumbs) >= kSmallestStage) flush_crumbs();
    }
    flush_crumbs();
    return FoundChain{std::move(labels_), width_};
  }

 private:
  using Stages = std::vector<std::vector<int>>;

  void set_taken(std::span<const int> vertices, char taken) {
    for (const int v : vertices) taken_[v] = taken;
  }
  void earn(std::span<const int> vertices) {
    for (const int v : vertices) allowance_ += kSearchesOfAnArc * graph_.degree(v);
  }
  void label(std::span<const int> stage) {
    for (const int v : stage) labels_[v] = stages_;
    ++stages_;
  }

  /// The vertices that are not taken, breadth first from `queue`, with their depths noted.
  std::vector<int> spread(std::vector<int> queue) {
    ++visits_;
    for (const int v : queue) {
      visit_[v] = visits_;
      depth_[v] = 0;
    }
    for (std::size_t head = 0; head < queue.size(); ++head) {
      const int v = queue[head];
      for (const int w : graph_[v]) {
        if (taken_[w] != 0 || visit_[w] == visits_) continue;
        visit_[w] = visits_;
        depth_[w] = depth_[v] + 1;
        queue.push_back(w);
      }
    }
    return queue;
  }

  /// The neighbours of `vertices` that are not taken.
  std::vector<int> beyond(std::span<const int> vertices) {
    ++visits_;
    std::vector<int> found;
    for (const int v : vertices) {
      for (const int w : graph_[v]) {
        if (taken_[w] != 0 || visit_[w] == visits_) continue;
        visit_[w] = visits_;
        found.push_back(w);
      }
    }
    return found;
  }

  /// A continuity row has one neighbour on each side, so the cut is as small before it as after.
  /// It goes with its busier neighbour, the state at the end of an element. That leaves each
  /// stage's initial state on its interface, from where the dynamics are well conditioned.
  [[nodiscard]] bool belongs_with_taken(int v) const {
    if (graph_.degree(v) != 2) return false;
    const int a = graph_[v][0];
    const int b = graph_[v][1];
    if (taken_[a] == taken_[b]) return false;
    return taken_[a] != 0 ? graph_.degree(a) > graph_.degree(b)
                          : graph_.degree(b) > graph_.degree(a);
  }

  /// Completes a stage whose vertices are taken.
  void settle(std::vector<int>& stage) {
    for (const int v : beyond(stage)) {
      if (!belongs_with_taken(v)) continue;
      taken_[v] = 1;
      stage.push_back(v);
    }
  }

  void cut_up(const std::vector<int>& part) {
    // Each end is a ball large enough that cutting it off costs more than cutting the chain.
    int far = part.back();
    const auto next_ball = [&] {
      const std::vector<int> all = spread({far});
      far = all.back();
      return std::vector<int>(all.begin(), all.begin() + std::ssize(part) / 8);
    };
    const std::vector<int> sinks = next_ball();
    std::vector<int> half = next_ball();
    set_taken(half, 1);
    const int sink_mark = ++visits_;
    for (const int v : sinks) visit_[v] = sink_mark;
    const auto side_of = [&](int v) {
      return taken_[v] != 0 ? Side::behind : visit_[v] == sink_mark ? Side::sink : Side::open;
    };
    const int width = cuts_.find(half, side_of, enclosed_, widest_);
    width_ = std::max(width_, width);
    if (width > widest_) return;
    half.insert(half.end(), enclosed_.begin(), enclosed_.end());
    set_taken(half, 1);
    settle(half);

    // The two halves are marched through in turn, each with the other out of the way.
    const Stages forward = march(beyond(half), width);
    std::vector<int> other_half;
    for (const auto& stage : forward)
      other_half.insert(other_half.end(), stage.begin(), stage.end());
    set_taken(half, 0);
    const Stages backward = march(beyond(other_half), width);
    for (auto stage = backward.rbegin(); stage != backward.rend(); ++stage) label(*stage);
    for (const auto& stage : forward) label(stage);
    // What neither march reached is a part with no cut at all.
    if (forward.empty()) label(half);
    set_taken(part, 1);
  }

  Stages march(std::vector<int> front, int width) {
    const std::vector<int> ahead = spread(front);
    if (ahead.empty()) return {};
    for (auto v = ahead.rbegin(); v != ahead.rend(); ++v) {
      reach_[*v] = depth_[*v];
      for (const int w : graph_[*v]) {
        if (taken_[w] == 0 && depth_[w] > depth_[*v]) reach_[*v] = std::max(reach_[*v], reach_[w]);
      }
    }
    const int deepest = depth_[ahead.back()];

    Stages stages;
    int largest = 0;
    for (int left = count(ahead); left > 0; left -= count(stages.back())) {
      std::vector<int> stage = first_vertices(std::move(front));
      int depth = 0;
      for (const int v : stage) depth = std::max(depth, depth_[v]);
      const int cut = close(stage, depth, deepest, width);
      front = beyond(stage);
      // At the far end, the smallest cut snips off a few vertices or runs through the last stage.
      largest = std::max(largest, count(stage));
      const int beyond_cut = left - count(stage);
      if (beyond_cut < std::max(kSmallestStage / 2, 2 * cut) ||
          (!is_narrow(cut, width) && beyond_cut < 2 * largest)) {
        const std::vector<int> rest = spread(std::exchange(front, {}));
        set_taken(rest, 1);
        stage.insert(stage.end(), rest.begin(), rest.end());
      }
      stages.push_back(std::move(stage));
    }
    return stages;
  }

  /// Takes whole levels from the last cut on, until a cut beyond them would leave a stage that is
  /// worth having: not tiny, and with an interior. Where the searches have been costly, it goes on
  /// until they are paid for. So such a graph gets fewer stages, and not worse cuts.
  std::vector<int> first_vertices(std::vector<int> level) {
    const int wanted = std::max(kSmallestStage / 2, 3 * count(level));
    std::vector<int> stage;
    while (true) {
      set_taken(level, 1);
      stage.insert(stage.end(), level.begin(), level.end());
      earn(level);
      if (count(stage) >= wanted && allowance_ >= cuts_.work()) return stage;
      level = beyond(level);
      if (level.empty()) return stage;
    }
  }

  /// Extends a stage to the nearest smallest cut, and returns the number of edges in that cut.
  int close(std::vector<int>& stage, int depth, int deepest, int width) {
    int cut = 0;
    for (int window = kNearWindow; window <= kFarWindow; window *= 2) {
      // A dead end is no sink, however deep it runs.
      const int level = std::min(depth + window, deepest);
      const int onward = std::min(level + window, deepest);
      const auto side_of = [&](int v) {
        if (taken_[v] != 0) return Side::behind;
        return depth_[v] >= level && reach_[v] >= onward ? Side::sink : Side::open;
      };
      cut = cuts_.find(stage, side_of, enclosed_);
      if (is_narrow(cut, width) || level == deepest) break;
    }
    set_taken(enclosed_, 1);
    earn(enclosed_);
    stage.insert(stage.end(), enclosed_.begin(), enclosed_.end());
    settle(stage);
    return cut;
  }

  const Graph& graph_;
  Index widest_;
  int width_ = 0;
  MinCut cuts_;
  std::vector<int> labels_;
  std::vector<char> taken_;
  std::vector<int> depth_;
  /// The greatest depth that can be reached from a vertex by going ever deeper.
  std::vector<int> reach_;
  std::vector<int> visit_;
  std::vector<int> enclosed_;
  /// The work of `cuts_` that the march has earned so far.
  Index allowance_ = 0;
  int visits_ = 0;
  int stages_ = 0;
};

}  // namespace

std::optional<FoundChain> find_chain(const Graph& graph, const std::vector<char>& border,
                                     Index widest) {
  return ChainFinder(graph, widest).run(border);
}

}  // namespace tricycle::detail
