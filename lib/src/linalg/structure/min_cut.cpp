#include "structure/min_cut.hpp"

namespace tricycle::detail {

MinCut::MinCut(const Graph& graph)
    : graph_(graph),
      reverse_(graph.neighbours.size()),
      flow_(graph.neighbours.size(), 0),
      vertices_(graph.order()) {
  std::vector<int> next = graph.starts;
  for (int arc = 0; arc < count(reverse_); ++arc) reverse_[arc] = next[graph.neighbours[arc]]++;
}

int MinCut::find(std::span<const int> sources, const std::function<Side(int)>& side_of,
                 std::vector<int>& enclosed, Index most) {
  // Dinic's method, except that a phase serves the sinks at all distances, not only the nearest.
  int total = 0;
  const Index most_work = work_ + kMostPasses * std::ssize(flow_);
  for (search(sources, side_of, enclosed); !exits_.empty(); search(sources, side_of, enclosed)) {
    for (const int exit : exits_) total += augment(exit) ? 1 : 0;
    if (work_ <= most_work && total <= most) continue;
    enclosed.clear();
    break;
  }
  for (const int arc : used_) flow_[arc] = flow_[reverse_[arc]] = 0;
  used_.clear();
  return total;
}

/// Breadth first along the arcs that have room.
void MinCut::search(std::span<const int> sources, const std::function<Side(int)>& side_of,
                    std::vector<int>& reached) {
  ++phase_;
  exits_.clear();
  reached.clear();
  const auto expand = [&](int v) {
    work_ += graph_.degree(v);
    for (int arc = graph_.starts[v]; arc < graph_.starts[v + 1]; ++arc) {
      const int w = graph_.neighbours[arc];
      if (vertices_[w].phase == phase_ || flow_[arc] > 0) continue;
      const Side side = side_of(w);
      if (side == Side::sink) exits_.push_back(arc);
      if (side != Side::open) continue;
      vertices_[w] = {phase_, vertices_[v].level + 1, graph_.starts[w]};
      reached.push_back(w);
    }
  };
  for (const int source : sources) vertices_[source] = {phase_, 0, 0};
  for (const int source : sources) expand(source);
  for (std::size_t head = 0; head < reached.size(); ++head) expand(reached[head]);
}

/// Walks back from an exit, a level at a time, to a source.
bool MinCut::augment(int exit) {
  path_.assign(1, exit);
  while (!path_.empty()) {
    const int v = graph_.neighbours[reverse_[path_.back()]];
    Vertex& vertex = vertices_[v];
    if (vertex.level == 0) break;
    const auto leads_back = [&](int arc) {
      const Vertex& other = vertices_[graph_.neighbours[arc]];
      return flow_[arc] >= 0 && other.phase == phase_ && other.level == vertex.level - 1;
    };
    while (vertex.next_arc < graph_.starts[v + 1] && !leads_back(vertex.next_arc))
      ++vertex.next_arc;
    if (vertex.next_arc < graph_.starts[v + 1]) {
      path_.push_back(reverse_[vertex.next_arc]);
    } else {
      vertex.phase = 0;
      path_.pop_back();
    }
  }
  for (const int arc : path_) {
    ++flow_[arc];
    --flow_[reverse_[arc]];
    used_.push_back(arc);
  }
  return !path_.empty();
}

}  // namespace tricycle::detail
