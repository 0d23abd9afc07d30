#include "structure/from_names.hpp"

#include <cmath>

#include "structure/name_times.hpp"

namespace tricycle::detail {
namespace {

constexpr int kUnknown = -1;

/// How many times an edge may span and still be local: twice what nearly all edges need.
int local_span(const Graph& graph, const std::vector<int>& times, int last) {
  std::vector<Index> spans(last + 1, 0);
  Index crossing = 0;
  for (int v = 0; v < graph.order(); ++v) {
    for (const int w : graph[v]) {
      if (times[w] == kUnknown || times[v] <= times[w]) continue;
      ++spans[times[v] - times[w]];
      ++crossing;
    }
  }
  int span = 0;
  for (Index covered = 0; 10 * covered < 8 * crossing;) covered += spans[++span];
  return span <= 1 ? 1 : 2 * span;
}

/// A row with no time takes its neighbours' earliest. If they lie far apart it goes to the border,
/// as does one end of each long edge.
std::vector<char> settle_rows(const Graph& graph, std::vector<int>& times, int span) {
  std::vector<char> border(graph.order(), 0);
  std::vector<int> queue;
  std::vector<char> queued(graph.order(), 0);
  const auto enqueue_neighbours = [&](int v) {
    for (const int w : graph[v]) {
      if (times[w] != kUnknown || queued[w] != 0) continue;
      queued[w] = 1;
      queue.push_back(w);
    }
  };
  for (int v = 0; v < graph.order(); ++v) {
    if (times[v] != kUnknown) enqueue_neighbours(v);
  }
  for (std::size_t head = 0; head < queue.size(); ++head) {
    const int v = queue[head];
    int earliest = std::numeric_limits<int>::max();
    int latest = 0;
    for (const int w : graph[v]) {
      if (times[w] == kUnknown) continue;
      earliest = std::min(earliest, times[w]);
      latest = std::max(latest, times[w]);
    }
    if (latest - earliest > span) {
      border[v] = 1;
    } else {
      times[v] = earliest;
      enqueue_neighbours(v);
    }
  }
  for (int& time : times) time = std::max(time, 0);

  const auto long_edges = [&](int v) {
    return std::ranges::count_if(graph[v], [&](int w) {
      return border[v] == 0 && border[w] == 0 && std::abs(times[v] - times[w]) > span;
    });
  };
  std::vector<std::pair<Index, int>> offenders;
  for (int v = 0; v < graph.order(); ++v) {
    if (const Index edges = long_edges(v); edges > 0) offenders.emplace_back(-edges, v);
  }
  std::ranges::sort(offenders);
  for (const auto& [edges, v] : offenders) {
    if (long_edges(v) > 0) border[v] = 1;
  }
  return border;
}

/// Groups consecutive times into stages, ending each where the fewest edges cross.
std::vector<int> stage_of_time(const Graph& graph, const std::vector<int>& times,
                               const std::vector<char>& border, int last, int span) {
  std::vector<int> rows(last + 1, 0);
  std::vector<int> reach(last + 1, 0);
  std::vector<Index> crossing(last + 2, 0);  // Between time t and t + 1.
  for (int v = 0; v < graph.order(); ++v) {
    if (border[v] != 0) continue;
    ++rows[times[v]];
    for (const int w : graph[v]) {
      if (border[w] != 0 || times[w] <= times[v]) continue;
      reach[times[v]] = std::max(reach[times[v]], times[w]);
      ++crossing[times[v]];
      --crossing[times[w]];
    }
  }
  for (int t = 1; t <= last; ++t) crossing[t] += crossing[t - 1];
  const std::vector<int> before = offsets<int>(rows);

  std::vector<int> stages(last + 1);
  for (int first = 0, stage = 0, reached = 0; first <= last; ++stage) {
    int end = std::max(first, reached);
    while (end < last && before[end + 1] - before[first] < kSmallestStage) ++end;
    const int limit = std::min(end + span, last);
    for (int t = end + 1; t < limit; ++t) {
      if (crossing[t] < crossing[end]) end = t;
    }
    if (before.back() - before[end + 1] < kSmallestStage / 2) end = last;
    for (; first <= end; ++first) {
      stages[first] = stage;
      reached = std::max(reached, reach[first]);
    }
  }
  return stages;
}

}  // namespace

std::optional<Staging> stages_from_names(const Graph& graph,
                                         std::span<const std::string_view> names) {
  std::optional<Staging> best;
  for (std::vector<int>& times : guess_times(names)) {
    const int last = std::ranges::max(times);
    if (last < 1 || 2 * std::ranges::count(times, kUnknown) > graph.order()) continue;
    const int span = local_span(graph, times, last);
    const std::vector<char> border = settle_rows(graph, times, span);
    const std::vector<int> stages = stage_of_time(graph, times, border, last, span);
    for (int v = 0; v < graph.order(); ++v) times[v] = border[v] != 0 ? kBorder : stages[times[v]];
    Staging staging(graph, std::move(times));
    if (std::isfinite(staging.cost) && (!best || staging.cost < best->cost))
      best = std::move(staging);
  }
  return best;
}

}  // namespace tricycle::detail
