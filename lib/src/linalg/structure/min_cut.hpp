#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "structure/graph.hpp"

namespace tricycle::detail {

/// Smallest edge cuts, by unit flows. A call touches only the part of the graph between its sources
/// and sinks, so many local cuts together cost a few passes over the graph.
class MinCut {
 public:
  enum class Side : char { open, behind, sink };

  explicit MinCut(const Graph& graph);

  /// The vertices that `side_of` calls `behind` are on the sources' side and are not visited.
  /// Returns the number of edges in the smallest cut; `enclosed` gets the open vertices on the
  /// sources' side of the one nearest to them. All sources must be `behind`. A search that finds
  /// more than `most` edges, or has passed over the whole graph kMostPasses times, gives up: it
  /// encloses nothing, and returns a lower bound.
  int find(std::span<const int> sources, const std::function<Side(int)>& side_of,
           std::vector<int>& enclosed, Index most = std::numeric_limits<Index>::max());

  /// The number of arcs that all calls have looked at.
  [[nodiscard]] Index work() const { return work_; }

 private:
  static constexpr int kMostPasses = 32;

  struct Vertex {
    int phase = 0;
    int level = 0;
    int next_arc = 0;
  };

  void search(std::span<const int> sources, const std::function<Side(int)>& side_of,
              std::vector<int>& reached);
  bool augment(int exit);

  const Graph& graph_;
  std::vector<int> reverse_;
  std::vector<std::int8_t> flow_;
  std::vector<int> used_;
  std::vector<Vertex> vertices_;
  int phase_ = 0;
  Index work_ = 0;
  std::vector<int> exits_;  ///< The arcs with room that lead from a reached vertex to a sink.
  std::vector<int> path_;
};

}  // namespace tricycle::detail
