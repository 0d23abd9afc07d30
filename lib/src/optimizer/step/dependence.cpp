#include "step/dependence.hpp"

#include <utility>

#include "core/vectors.hpp"

namespace tricycle::detail {
namespace {

/// Each set that is looked at costs a solve, so only the most violated ones are, and fewer in a
/// large model, where 16 solves would cost several factorizations in every iteration.
constexpr Index kMostSets = 16;
constexpr Index kFewestSets = 2;
constexpr Index kRowsForSets = 50000;
/// A row with a smaller weight would leave the rest of its set nearly dependent.
constexpr double kDroppableWeight = 0.01;
constexpr double kNoticeableWeight = 1e-6;

}  // namespace

Dependence::Dependence(const Nlp& nlp, In jacobian, KktMatrix& kkt, Context& context)
    : nlp_(nlp),
      jacobian_(jacobian),
      kkt_(kkt),
      context_(context),
      shape_(nlp.shape()),
      norms_(shape_.constraints.size(), 0) {
  for (int e = 0; e < count(shape_.jacobian); ++e) {
    double& norm = norms_[shape_.jacobian[e].row];
    norm = std::max(norm, std::abs(jacobian[e]));
  }
  shape_.constraints.ghosts->max(norms_);
}

double Dependence::value_at(In values, RowId id) const {
  return context_.comm.sum(id.rank == context_.comm.rank() ? values[id.row] : 0.0);
}

Vector Dependence::weights(RowId null) {
  Vector unit(norms_.size(), 0);
  if (null.rank == context_.comm.rank()) unit[null.row] = 1;
  shape_.constraints.ghosts->fill(unit);
  // The null vector is the unit vector less the solution for that column of the matrix.
  Vector x(shape_.variables.size(), 0);
  for (int e = 0; e < count(shape_.jacobian); ++e) {
    x[shape_.jacobian[e].column] -= jacobian_[e] * unit[shape_.jacobian[e].row];
  }
  shape_.variables.ghosts->sum(x);
  Vector result(norms_.size(), 0);
  if (!kkt_.solve(shape_, x, result, context_)) return unit;
  for (int row = 0; row < count(result); ++row)
    result[row] = (result[row] + unit[row]) * norms_[row];
  const double largest = context_.comm.max(norm_inf(result));
  if (largest == 0) return unit;
  for (double& weight : result) weight /= largest;
  return result;
}

RowId Dependence::junior_of(const Vector& weights) const {
  const Vector& seniority = shape_.seniority;
  const double least = kDroppableWeight * context_.comm.max(norm_inf(weights));
  int junior = -1;
  for (int row = 0; row < count(weights); ++row) {
    if (shape_.constraints.owned[row] == 0 || std::abs(weights[row]) < least) continue;
    if (junior < 0 || seniority[row] > seniority[junior]) junior = row;
  }
  const Communicator& comm = context_.comm;
  const double place = junior < 0 ? -HUGE_VAL : seniority[junior];
  const int rank = comm.max(place == comm.max(place) ? comm.rank() : 0);
  return {rank, comm.max(rank == comm.rank() ? junior : -1)};
}

bool Dependence::cancels(const Vector& weights) const {
  Vector factors(weights.size());
  for (int row = 0; row < count(weights); ++row)
    factors[row] = norms_[row] > 0 ? weights[row] / norms_[row] : 0;
  shape_.constraints.ghosts->fill(factors);
  Vector sum(shape_.variables.size(), 0);
  for (int e = 0; e < count(shape_.jacobian); ++e)
    sum[shape_.jacobian[e].column] += jacobian_[e] * factors[shape_.jacobian[e].row];
  shape_.variables.ghosts->sum(sum);
  return context_.comm.max(norm_inf(sum)) <= kNoticeableWeight;
}

Dependence::Choice Dependence::choose(const std::vector<int>& null_rows, In c) {
  const Communicator& comm = context_.comm;
  // How far the point is from satisfying each row, to first order.
  Vector distances(c.size());
  for (int row = 0; row < count(c); ++row)
    distances[row] = norms_[row] > 0 ? std::abs(c[row]) / norms_[row] : 0;
  struct Candidate {
    double distance;
    RowId id;
  };
  std::vector<Candidate> candidates;
  for (const int row : null_rows) {
    if (norms_[row] > 0) candidates.push_back({distances[row], {comm.rank(), row}});
  }
  const Index most = std::clamp<Index>(kRowsForSets / std::max<Index>(kkt_.constraints(), 1),
                                       kFewestSets, kMostSets);
  const auto keep_worst = [&] {
    std::ranges::stable_sort(candidates, std::greater(), &Candidate::distance);
    candidates.resize(std::min<Index>(count(candidates), most));
  };
  keep_worst();
  candidates = comm.join(candidates);
  keep_worst();

  std::vector<int> dropped = null_rows;
  std::vector<Vector> sets;
  sets.reserve(candidates.size());
  bool all_dependent = true;
  for (const Candidate& candidate : candidates) {
    Vector set = weights(candidate.id);
    all_dependent = cancels(set);
    if (!all_dependent) break;
    sets.push_back(std::move(set));
  }
  // Then only the sets that have been looked at are known to be dependent, and rows of zeros.
  if (!all_dependent) std::erase_if(dropped, [&](int row) { return norms_[row] > 0; });
  for (std::size_t k = 0; k < sets.size(); ++k) {
    const Vector& set = sets[k];
    const RowId junior = junior_of(set);
    if (candidates[k].id.rank == comm.rank()) std::erase(dropped, candidates[k].id.row);
    if (junior.rank == comm.rank()) dropped.push_back(junior.row);
    // The later sets must do without the dropped row, as in Gaussian elimination.
    const double pivot = value_at(set, junior);
    for (std::size_t later = k + 1; later < sets.size(); ++later) {
      const double factor = value_at(sets[later], junior) / pivot;
      for (int row = 0; row < count(set) && factor != 0; ++row)
        sets[later][row] -= factor * set[row];
    }
  }
  sort_unique(dropped);
  return {std::move(dropped), all_dependent};
}

std::vector<DependentConstraint> Dependence::describe(const std::vector<int>& null_rows,
                                                      int explained) {
  std::vector<std::string> names;
  std::vector<RowId> ids;
  for (const int row : null_rows) {
    names.push_back(nlp_.constraint_name(row));
    ids.push_back({context_.comm.rank(), row});
  }
  names = join_lines(context_.comm, names);
  ids = context_.comm.join(ids);

  std::vector<DependentConstraint> result;
  for (std::size_t k = 0; k < ids.size(); ++k) {
    std::vector<std::string> others;
    const bool explain = k < static_cast<std::size_t>(explained);
    const Vector set = explain ? weights(ids[k]) : Vector();
    for (int row = 0; row < count(set); ++row) {
      if (shape_.constraints.owned[row] != 0 && std::abs(set[row]) > kNoticeableWeight &&
          RowId{context_.comm.rank(), row} != ids[k]) {
        others.push_back(nlp_.constraint_name(row));
      }
    }
    result.push_back({names[k], explain ? join_lines(context_.comm, others) : others});
  }
  return result;
}

}  // namespace tricycle::detail
