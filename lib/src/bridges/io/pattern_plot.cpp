#include "io/pattern_plot.hpp"

#include "core/text.hpp"
#include "matrix/row_directory.hpp"
#include "matrix/stage_owners.hpp"
#include "mpi/mpi_transport.hpp"

namespace tricycle::detail {
namespace {

constexpr int kMostCells = 240;
constexpr int kPanel = 480;
constexpr int kMargin = 30;
constexpr int kTop = 64;

/// The place of each of this rank's rows when all rows are sorted by stage, the border last.
std::vector<Index> sorted_places(const Communicator& comm, std::span<const int> labels) {
  const NumberedStages numbered = number_stages(comm, labels);
  const int border = numbered.owners.stages();
  const auto group = [&](int stage) { return stage == kBorder ? border : stage; };
  std::vector<Index> own(border + 1, 0);
  for (const int stage : numbered.of_row) ++own[group(stage)];
  std::vector<Index> next(own.size(), 0);
  MPI_Exscan(own.data(), next.data(), count(own), MPI_INT64_T, MPI_SUM, mpi_of(comm));
  if (comm.rank() == 0) std::ranges::fill(next, 0);
  comm.reduce<Index>(own, Op::sum);
  const std::vector<Index> starts = offsets<Index>(own);
  std::vector<Index> places;
  for (const int stage : numbered.of_row)
    places.push_back(starts[group(stage)] + next[group(stage)]++);
  return places;
}

template <class PlaceOf>
std::string panel(const Communicator& comm, const Triplets& triplets, Index order, int left,
                  const char* caption, PlaceOf place_of) {
  const int cells = static_cast<int>(std::min<Index>(order, kMostCells));
  std::vector<int> filled(static_cast<std::size_t>(cells) * cells, 0);
  for (std::size_t e = 0; e < triplets.rows.size(); ++e) {
    const Index i = place_of(triplets.rows[e]) * cells / order;
    const Index j = place_of(triplets.columns[e]) * cells / order;
    filled[i * cells + j] = 1;
    if (triplets.symmetry == Symmetry::symmetric) filled[j * cells + i] = 1;
  }
  comm.reduce<int>(filled, Op::max);

  std::string path;
  for (int i = 0; i < cells; ++i) {
    for (int j = 0; j < cells; ++j) {
      const int first = j;
      while (j < cells && filled[i * cells + j] != 0) ++j;
      if (j > first) path += concat("M", first, " ", i, ".5H", j);
    }
  }
  return concat("<text x='", left, "' y='", kTop - 8, "'>", caption, "</text>\n<svg x='", left,
                "' y='", kTop, "' width='", kPanel, "' height='", kPanel, "' viewBox='0 0 ", cells,
                " ", cells, "'><path stroke='#1f4e8c' shape-rendering='crispEdges' d='", path,
                "'/></svg>\n<rect x='", left, "' y='", kTop, "' width='", kPanel, "' height='",
                kPanel, "' fill='none' stroke='#888'/>\n");
}

/// The length of the well-formed UTF-8 character that starts `text`, or 0.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead < ' ' ? 0 : 1;
  const std::size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return 0;
  char32_t code = lead & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3f);
  }
  const char32_t least = length == 4 ? 0x10000 : length == 3 ? 0x800 : 0x80;
  const bool allowed = code <= 0x10ffff && (code & ~0x7ffU) != 0xd800 && (code | 1) != 0xffff;
  return code >= least && allowed ? length : 0;
}

}  // namespace

std::string xml_text(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    if (length == 0) {
      escaped += '?';
    } else if (std::string_view("<>&'\"").find(text[0]) != std::string_view::npos) {
      escaped += concat("&#", static_cast<int>(text[0]), ";");
    } else {
      escaped += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return escaped;
}

std::string plot_pattern(const Communicator& comm, const Triplets& triplets,
                         std::span<const int> stages, const std::string& title) {
  const std::vector<Index> starts = offsets<Index>(comm.all_gather(triplets.local_rows));
  const Index order = starts.back();
  const RowDirectory<Index> places(comm, starts, sorted_places(comm, stages), triplets);
  const std::string given =
      panel(comm, triplets, order, kMargin, "As given", [](Index row) { return row; });
  const std::string sorted =
      panel(comm, triplets, order, 2 * kMargin + kPanel, "By stage, with the border last",
            [&](Index row) { return places[row]; });
  return concat("<svg xmlns='http://www.w3.org/2000/svg' width='", 2 * kPanel + 3 * kMargin,
                "' height='", kTop + kPanel + kMargin,
                "' font-family='sans-serif' font-size='14'>\n",
                "<rect width='100%' height='100%' fill='white'/>\n<text x='", kMargin,
                "' y='26' font-size='16' font-weight='bold'>", xml_text(title), "</text>\n", given,
                sorted, "</svg>\n");
}

}  // namespace tricycle::detail
