#include "structure/from_order.hpp"

#include <cmath>
#include <deque>
#include <numeric>

#include "matrix/mentioned_rows.hpp"
#include "structure/graph.hpp"

namespace tricycle::detail {
namespace {

/// A cut and the border together may cost this much, as their order cubed, for each row of the
/// matrix. That is about what a search of the gathered graph would cost.
constexpr double kAffordableForEachRow = 1000;

/// How many rows back and ahead a row's furthest entries lie.
struct Extent {
  int back = 0, ahead = 0;
};

template <class Visit>
void for_each_entry(const Triplets& triplets, Visit visit) {
  for (std::size_t e = 0; e < triplets.rows.size(); ++e) {
    const auto [low, high] = std::minmax(triplets.rows[e], triplets.columns[e]);
    visit(low, high);
  }
}

/// Of the two ends of a far entry, the one with more such entries goes to the border.
std::vector<int> mark_border(const MentionedRows& rows, const Triplets& triplets, int near) {
  std::vector<Index> far(rows.size(), 0);
  for_each_entry(triplets, [&](Index low, Index high) {
    if (high - low <= near) return;
    ++far[rows.place_of(low)];
    ++far[rows.place_of(high)];
  });
  rows.fold(far, std::plus());
  rows.fill(far);
  std::vector<int> border(rows.size(), 0);
  for_each_entry(triplets, [&](Index low, Index high) {
    if (high - low <= near) return;
    const int a = rows.place_of(low);
    const int b = rows.place_of(high);
    border[far[a] > far[b] ? a : b] = 1;
  });
  rows.fold(border, std::bit_or());
  rows.fill(border);
  return border;
}

/// The extents of this rank's rows, between those of the `near` rows on either side of them.
std::vector<Extent> measure_band(const Communicator& comm, const MentionedRows& rows,
                                 const Triplets& triplets, const std::vector<int>& border,
                                 int near) {
  std::vector<Extent> extents(rows.size());
  for_each_entry(triplets, [&](Index low, Index high) {
    const int a = rows.place_of(low);
    const int b = rows.place_of(high);
    if (border[a] != 0 || border[b] != 0) return;
    extents[a].ahead = std::max(extents[a].ahead, static_cast<int>(high - low));
    extents[b].back = std::max(extents[b].back, static_cast<int>(high - low));
  });
  rows.fold(extents, [](Extent a, Extent b) {
    return Extent{std::max(a.back, b.back), std::max(a.ahead, b.ahead)};
  });
  extents.resize(triplets.local_rows);

  const int previous = comm.rank() > 0 ? comm.rank() - 1 : kNoRank;
  const int next = comm.rank() + 1 < comm.size() ? comm.rank() + 1 : kNoRank;
  auto band = comm.pass<Extent>({extents.end() - near, extents.end()}, next, previous);
  auto after = comm.pass<Extent>({extents.begin(), extents.begin() + near}, previous, next);
  band.resize(near);
  after.resize(near);
  band.insert(band.end(), extents.begin(), extents.end());
  band.insert(band.end(), after.begin(), after.end());
  return band;
}

/// The places to cut a band. Cut k lies before its row k.
class Cuts {
 public:
  Cuts(const std::vector<Extent>& band, int near)
      : widths_(band.size() + 1), reached_(band.size() + 1) {
    const int rows = count(band);
    int longest = 0;
    for (int row = 0; row < rows; ++row) {
      const auto [back, ahead] = band[row];
      // The row belongs to every cut between its furthest neighbours.
      ++widths_[std::max(row - back + 1, 0)];
      --widths_[std::min(row + ahead + 1, rows)];
      reached_[row + 1] = std::max(reached_[row], row + ahead);
      longest = std::max(longest, ahead);
    }
    std::partial_sum(widths_.begin(), widths_.end(), widths_.begin());
    window_ = std::min(2 * longest + kSmallestStage, near);
  }

  [[nodiscard]] int window() const { return window_; }
  [[nodiscard]] int width(int cut) const { return widths_[cut]; }
  /// The first cut that may follow this one: no entry may jump over a whole stage.
  [[nodiscard]] int first_after(int cut) const {
    return std::max(reached_[cut] + 1, cut + kSmallestStage);
  }
  /// The nearest of the narrowest cuts in the window that starts at `from`, which must not decrease
  /// from call to call.
  int narrowest(int from) {
    for (; seen_ < from + window_; ++seen_) {
      while (!rising_.empty() && widths_[rising_.back()] > widths_[seen_]) rising_.pop_back();
      rising_.push_back(seen_);
    }
    while (rising_.front() < from) rising_.pop_front();
    // A cut is as narrow after the continuity rows as before them. Taking the later one leaves each
    // stage's initial state on its interface, from where the dynamics are well conditioned.
    int cut = rising_.front();
    while (cut + 1 < seen_ && widths_[cut + 1] == widths_[cut]) ++cut;
    return cut;
  }

 private:
  std::vector<int> widths_;
  /// The last row that a row before the cut has an entry in.
  std::vector<int> reached_;
  int window_ = 0;
  /// The cuts in the window that no later one is narrower than.
  std::deque<int> rising_;
  int seen_ = 0;
};

}  // namespace

std::optional<std::vector<int>> stages_from_order(const Communicator& comm,
                                                  const std::vector<Index>& starts,
                                                  const Triplets& triplets) {
  const int own = static_cast<int>(triplets.local_rows);
  const int near = comm.min(own) / 4;
  if (near < kSmallestStage) return std::nullopt;
  const double widest_allowed =
      std::cbrt(kAffordableForEachRow * static_cast<double>(starts.back()));
  const MentionedRows rows(comm, starts, triplets);
  std::vector<int> labels = mark_border(rows, triplets, near);
  const auto border = comm.sum<double>(std::accumulate(labels.begin(), labels.begin() + own, 0));
  if (border > widest_allowed) return std::nullopt;

  // This rank's rows are those from `near` to `end` of the band. Its first stage starts among the
  // first quarter of them, and its last stage runs on to where the next rank's first starts.
  Cuts cuts(measure_band(comm, rows, triplets, labels, near), near);
  const int end = near + own;
  std::vector<int> chosen{comm.rank() == 0 ? near : cuts.narrowest(near)};
  int widest = cuts.width(chosen.back());
  for (int from = cuts.first_after(chosen.back()); from + cuts.window() <= end;) {
    const int cut = cuts.narrowest(from);
    from = cuts.first_after(cut);
    if (from > end) break;
    chosen.push_back(cut);
    widest = std::max(widest, cuts.width(cut));
  }
  if (border + comm.max(widest) > widest_allowed) return std::nullopt;

  const std::vector<Index> stages_before = offsets<Index>(comm.all_gather(count(chosen)));
  if (stages_before.back() > std::numeric_limits<int>::max()) return std::nullopt;
  labels.resize(own);
  for (int row = 0, passed = 0; row < own; ++row) {
    if (passed < count(chosen) && chosen[passed] == near + row) ++passed;
    labels[row] =
        labels[row] != 0 ? kBorder : static_cast<int>(stages_before[comm.rank()]) + passed - 1;
  }
  return labels;
}

}  // namespace tricycle::detail
