#include "matrix/stage_owners.hpp"

#include <numeric>
#include <optional>

namespace tricycle::detail {
namespace {

struct LabelRange {
  int first, last, distinct;
};

std::optional<StageOwners> callers_owners(const Communicator& comm, const std::vector<int>& mine) {
  const LabelRange own =
      mine.empty() ? LabelRange{0, 0, 0} : LabelRange{mine.front(), mine.back(), count(mine)};
  StageOwners owners{{0}};
  int previous = -1;
  for (const LabelRange& range : comm.all_gather(own)) {
    if (range.distinct > 0) {
      if (range.first <= previous) return std::nullopt;
      previous = range.last;
    }
    owners.starts.push_back(owners.starts.back() + range.distinct);
  }
  // A matrix that is all border still needs a stage to hold it.
  if (owners.stages() == 0) std::fill(owners.starts.begin() + 1, owners.starts.end(), 1);
  return owners;
}

/// The union of the ranks' ascending lists, merged up a tree so that none holds all the lists.
std::vector<int> union_of(const Communicator& comm, std::vector<int> labels) {
  const int rank = comm.rank();
  for (int step = 1; step < comm.size(); step *= 2) {
    const int to = rank % (2 * step) == step ? rank - step : kNoRank;
    const int from = rank % (2 * step) == 0 && rank + step < comm.size() ? rank + step : kNoRank;
    const std::vector<int> more = comm.pass(labels, to, from);
    labels.insert(labels.end(), more.begin(), more.end());
    sort_unique(labels);
  }
  comm.broadcast(labels, 0);
  return labels;
}

}  // namespace

StageOwners share_by_cost(std::span<const Index> rows, int ranks, double end_speed) {
  const int stages = count(rows);
  StageOwners owners{std::vector<int>(ranks + 1, stages)};
  if (stages <= ranks) {
    for (int rank = 0; rank < ranks; ++rank) {
      owners.starts[rank] = static_cast<int>((Index{rank} * stages + ranks - 1) / ranks);
    }
    return owners;
  }
  const std::vector<Index> before = offsets<Index>(rows);
  const double total_speed = ranks - 2 + 2 * end_speed;
  owners.starts[0] = 0;
  for (int rank = 1; rank < ranks; ++rank) {
    const double share = static_cast<double>(before.back()) * (end_speed + rank - 1) / total_speed;
    int stage = owners.starts[rank - 1] + 1;
    while (stage < stages - (ranks - rank) &&
           static_cast<double>(before[stage] + before[stage + 1]) < 2 * share) {
      ++stage;
    }
    owners.starts[rank] = stage;
  }
  return owners;
}

NumberedStages number_stages(const Communicator& comm, std::span<const int> labels) {
  NumberedStages result;
  std::vector<int> distinct;
  comm.together([&] {
    std::ranges::copy_if(labels, std::back_inserter(distinct), [](int s) { return s != kBorder; });
    sort_unique(distinct);
    result.of_row.resize(labels.size());
  });
  const auto renumber = [&](int first) {
    std::ranges::transform(labels, result.of_row.begin(), [&](int label) {
      return label == kBorder ? kBorder : first + place_in(distinct, label);
    });
  };

  if (std::optional<StageOwners> owners = callers_owners(comm, distinct)) {
    result.owners = std::move(*owners);
    renumber(result.owners.starts[comm.rank()]);
    return result;
  }
  distinct = union_of(comm, std::move(distinct));
  renumber(0);
  std::vector<Index> rows(distinct.size(), 0);
  for (const int stage : result.of_row) ++rows[std::max(stage, 0)];
  comm.reduce<Index>(rows, Op::sum);
  result.owners = share_by_cost(rows, comm.size());
  return result;
}

}  // namespace tricycle::detail
