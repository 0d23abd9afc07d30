#include "structure/structure.hpp"

#include <bit>
#include <cmath>

#include "core/route.hpp"
#include "core/text.hpp"
#include "matrix/validation.hpp"
#include "structure/balance.hpp"
#include "structure/canonical_order.hpp"
#include "structure/from_graph.hpp"
#include "structure/from_names.hpp"
#include "structure/from_order.hpp"

namespace tricycle::detail {
namespace {

std::vector<std::string_view> split_names(const std::vector<char>& text) {
  std::vector<std::string_view> names;
  for (std::size_t at = 0; at < text.size(); at += names.back().size() + 1) {
    names.emplace_back(&text[at]);
  }
  return names;
}

/// Empty if the chain is of use.
std::string fault_of(const Staging& staging) {
  const int order = count(staging.labels);
  if (order < 2 * kSmallestStage)
    return concat("a matrix of order ", order, " is too small to cut up");
  if (staging.stages < 2) return "the graph has no cut that leaves two stages";
  if (4 * staging.border > order) return concat(staging.border, " rows would be in the border");
  if (staging.stages < 4 && 8 * staging.mean_cut > order) {
    return concat("the graph is short and wide: ", staging.stages, " stages, with cuts of ",
                  std::lround(staging.mean_cut), " rows");
  }
  return {};
}

/// A cut costs its order cubed. Where cuts are wide for the stages between them, as in a finely
/// discretized PDE, a few long stages are far cheaper: their sparse orderings can cut across time.
void merge_between_wide_cuts(const Graph& graph, Staging& staging) {
  constexpr double kWide = 1000;
  constexpr double kCutEntriesForEachRow = 100;
  const double affordable =
      kCutEntriesForEachRow * graph.order() / (staging.mean_cut * staging.mean_cut);
  if (staging.mean_cut < kWide || 2 * affordable > staging.stages) return;
  const Index stages = std::max(2U, std::bit_floor(static_cast<unsigned>(affordable)));
  for (int& label : staging.labels) {
    if (label != kBorder) label = static_cast<int>(label * stages / staging.stages);
  }
  staging = Staging(graph, std::move(staging.labels));
}

/// For the whole matrix.
Structure detect(const Graph& graph, std::span<const std::string_view> names, int ranks) {
  std::optional<Staging> staging;
  if (!names.empty()) staging = stages_from_names(graph, names);
  Structure found{Structure::Source::names, "from the names of the rows", {}, {}};
  // Names that give narrow cuts are believed. Others have to beat the graph, as do those whose
  // chain costs more to factor than the graph does to search: space may be the better way to cut a
  // PDE.
  constexpr int kFewStages = 4;
  constexpr double kSearchFlopsForEachRow = 1e5;
  const bool costly = staging && staging->cost > kSearchFlopsForEachRow * graph.order();
  if (!staging || costly || !fault_of(*staging).empty() || staging->stages < kFewStages ||
      4 * (staging->mean_cut + staging->border) * staging->stages > graph.order()) {
    Staging by_graph = stages_from_graph(graph);
    if (!staging || !fault_of(*staging).empty() ||
        (costly ? 1.1 : 1.5) * by_graph.cost < staging->cost) {
      staging = std::move(by_graph);
      found.source = Structure::Source::graph;
      found.reason = names.empty() ? "from the graph"
                                   : "from the graph, which gave a better chain than the names";
    }
  }
  if (const std::string fault = fault_of(*staging); !fault.empty()) {
    return {Structure::Source::none,
            "no useful chain was found: " + fault,
            std::vector<int>(graph.order(), 0),
            {}};
  }
  staging = balanced(graph, std::move(*staging), ranks);
  merge_between_wide_cuts(graph, *staging);
  found.places = canonical_places(graph, *staging);
  found.stages = std::move(staging->labels);
  return found;
}

Structure gather_and_detect(const Communicator& comm, const Triplets& triplets, Index order,
                            std::span<const std::string> names, bool named) {
  std::vector<Position> entries;
  std::vector<char> text;
  comm.together([&] {
    if (named) require_length("the list of names", names.size(), triplets.local_rows);
    for (const std::string& name : names) {
      const std::string_view up_to_null(name.c_str());
      text.insert(text.end(), up_to_null.begin(), up_to_null.end());
      text.push_back(0);
    }
    entries.resize(triplets.rows.size());
    for (std::size_t e = 0; e < entries.size(); ++e) {
      entries[e] = {static_cast<int>(triplets.rows[e]), static_cast<int>(triplets.columns[e])};
    }
  });
  if (named) text = gather_on_first_rank(comm, std::move(text));
  Structure found = detect_on_first_rank(comm, order, std::move(entries), split_names(text));
  const Route rows = Route::to_first_rank(comm, triplets.local_rows);
  found.stages = rows.backward(std::move(found.stages));
  if (comm.any(!found.places.empty())) found.places = rows.backward(std::move(found.places));
  return found;
}

}  // namespace

Structure detect_on_first_rank(const Communicator& comm, Index order, std::vector<Position> entries,
                               std::span<const std::string_view> names) {
  if (order > std::numeric_limits<int>::max()) {
    throw InputError("a matrix with 2^31 rows or more needs stage labels");
  }
  entries = gather_on_first_rank(comm, std::move(entries));
  Structure found;
  comm.together([&] {
    if (comm.rank() != 0) return;
    const Graph graph(static_cast<int>(order), entries);
    entries = std::vector<Position>();
    found = detect(graph, names, comm.size());
  });
  found.source = static_cast<Structure::Source>(comm.max(static_cast<int>(found.source)));
  comm.broadcast(found.reason, 0);
  return found;
}

Structure detect_structure(const Communicator& comm, const Triplets& triplets,
                           std::span<const std::string> names) {
  Structure found;
  comm.cautiously([&] {
    const std::vector<Index> starts = validate(comm, triplets);
    const bool named = comm.any(!names.empty());
    // A small matrix costs little to gather, and then gets the same stages on any number of ranks.
    constexpr Index kMostRowsToGather = 50000;
    if (comm.size() > 1 && !named && starts.back() > kMostRowsToGather) {
      if (auto stages = stages_from_order(comm, starts, triplets)) {
        found = {Structure::Source::graph, "from the order of the rows", std::move(*stages), {}};
        return;
      }
    }
    found = gather_and_detect(comm, triplets, starts.back(), names, named);
  });
  return found;
}

}  // namespace tricycle::detail
