#include "step/kkt_matrix.hpp"

#include <utility>

#include "core/option_table.hpp"
#include "core/vectors.hpp"
#include "step/small_pivots.hpp"

namespace tricycle::detail {
namespace {

/// Enough for a problem, its restoration, and the branch of an MPCC with its own.
constexpr int kCachedMatrices = 4;
/// More than a rank has rows, so that a row and a column make one key.
constexpr Index kKeysForRow = Index{1} << 31;

std::vector<int> owned_of(const Items& items) {
  std::vector<int> own;
  for (int i = 0; i < items.size(); ++i) {
    if (items.owned[i] != 0) own.push_back(i);
  }
  return own;
}

/// Each item's row in the matrix.
Vector rows_of(const Items& items, const std::vector<int>& own, Index first) {
  Vector rows(items.size());
  for (const int item : own) rows[item] = static_cast<double>(first++);
  items.ghosts->fill(rows);
  return rows;
}

}  // namespace

std::shared_ptr<KktMatrix> KktMatrix::of(const Nlp& nlp, Context& context) {
  const std::uint64_t fingerprint = nlp.shape().hash_of_pattern() ^ hash_of(context.options.kkt);
  auto& cache = context.cache.matrices;
  for (auto entry = cache.begin(); entry != cache.end(); ++entry) {
    // One that is in use holds factors that its user still needs.
    if (!context.comm.all((*entry)->fingerprint_ == fingerprint && entry->use_count() == 1))
      continue;
    std::rotate(entry, entry + 1, cache.end());
    return cache.back();
  }
  if (count(cache) == kCachedMatrices) cache.erase(cache.begin());
  return cache.emplace_back(std::make_shared<KktMatrix>(nlp.shape(), context.comm, fingerprint));
}

KktMatrix::KktMatrix(const Nlp::Shape& shape, const Communicator& comm, std::uint64_t fingerprint)
    : fingerprint_(fingerprint),
      own_variables_(owned_of(shape.variables)),
      own_constraints_(owned_of(shape.constraints)),
      vector_(own_variables_.size() + own_constraints_.size()) {
  const std::vector<Index> starts = offsets<Index>(comm.all_gather(count(vector_)));
  first_row_ = starts[comm.rank()];
  total_rows_ = starts.back();
  if (comm.size() > Funnel::kFan) funnel_corner(shape, comm, starts[1]);
  total_variables_ = comm.sum<Index>(count(own_variables_));
  values_.resize(shape.hessian.size() + shape.jacobian.size() + vector_.size() +
                 corner_.keys().size());
}

/// Every rank may have second derivatives by the variables of the border. They are summed on their
/// way to rank 0, which would otherwise get a message from each.
void KktMatrix::funnel_corner(const Nlp::Shape& shape, const Communicator& comm,
                              Index rows_on_first) {
  const Vector rows = rows_of(shape.variables, own_variables_, first_row_);
  std::vector<Index> keys;
  for (int e = 0; e < count(shape.hessian) && comm.rank() > 0 && !vector_.empty(); ++e) {
    const auto row = static_cast<Index>(rows[shape.hessian[e].row]);
    const auto column = static_cast<Index>(rows[shape.hessian[e].column]);
    if (std::max(row, column) >= rows_on_first) continue;
    corner_entries_.push_back(e);
    keys.push_back(row * kKeysForRow + column);
  }
  if (comm.any(!keys.empty())) corner_ = Funnel(comm, std::move(keys));
}

Out KktMatrix::diagonal() {
  return std::span(values_).last(vector_.size() + corner_.keys().size()).first(vector_.size());
}

void KktMatrix::analyse(const Nlp::Shape& shape, Context& context) {
  const Vector variables = rows_of(shape.variables, own_variables_, first_row_);
  const Vector constraints =
      rows_of(shape.constraints, own_constraints_, first_row_ + count(own_variables_));
  Triplets triplets;
  EmbeddedSolver::Rows rows{{}, {}, std::string(shape.why_one_stage)};
  context.comm.together([&] {
    triplets.local_rows = count(vector_);
    triplets.values.assign(values_.begin(), values_.end());
    triplets.rows.reserve(values_.size());
    triplets.columns.reserve(values_.size());
    const auto add = [&](double row, double column) {
      triplets.rows.push_back(static_cast<Index>(row));
      triplets.columns.push_back(static_cast<Index>(column));
    };
    for (const auto [row, column] : shape.hessian) add(variables[row], variables[column]);
    for (const auto [row, column] : shape.jacobian) add(constraints[row], variables[column]);
    for (const int v : own_variables_) {
      add(variables[v], variables[v]);
      rows.stages.push_back(shape.variables.stages[v]);
    }
    for (const int row : own_constraints_) {
      add(constraints[row], constraints[row]);
      rows.stages.push_back(shape.constraints.stages[row]);
    }
    // An entry that goes by the funnel leaves a zero, on a diagonal that this rank has anyway.
    for (const int e : corner_entries_) triplets.rows[e] = triplets.columns[e] = first_row_;
    for (const Index key : corner_.keys()) {
      triplets.rows.push_back(key / kKeysForRow);
      triplets.columns.push_back(key % kKeysForRow);
    }
    rows.constraints.assign(own_variables_.size(), 0);
    rows.constraints.resize(vector_.size(), 1);
  });
  SolverOptions options = context.options.kkt;
  options.stop = [this] { return context_->wants_to_stop(); };
  solver_.emplace(context.comm, std::move(triplets), rows, options);
  ++context.result.analyses;
}

std::optional<KktMatrix::Factors> KktMatrix::factor(const Nlp::Shape& shape, const Values& values,
                                                    Context& context) {
  const Stopwatch stopwatch(context.result.seconds.linear_algebra);
  context_ = &context;
  double* next = values_.data();
  next = values.hessian.empty() ? std::fill_n(next, shape.hessian.size(), 0.0)
                                : std::ranges::copy(values.hessian, next).out;
  std::ranges::copy(values.jacobian, next);
  for (int e = 0; e < count(shape.jacobian) && !values.zeroed.empty(); ++e) {
    if (values.zeroed[shape.jacobian[e].row] != 0) next[e] = 0;
  }
  next += shape.jacobian.size();
  for (const int v : own_variables_) *next++ = values.variable_diagonal[v];
  for (const int row : own_constraints_) *next++ = values.constraint_diagonal[row];
  for (int k = 0; k < count(corner_entries_); ++k)
    corner_.given()[k] = std::exchange(values_[corner_entries_[k]], 0);
  corner_.gather();
  std::ranges::copy(corner_.combined(), next);
  if (!solver_) {
    if (!context.comm.all(all_finite(values_))) return std::nullopt;
    analyse(shape, context);
  } else {
    try {
      solver_->set_values(values_);
    } catch (const InputError&) {
      return std::nullopt;  // All ranks have been told of a value that is not finite.
    }
  }
  Factors factors = factor_as_set(values, context);
  if (adapt_null_tolerance(factors, context)) factors = factor_as_set(values, context);
  return factors;
}

/// Applies step/small_pivots.hpp. Small pivots are kept from then on, until the solver's checks
/// find dependent rows, which the usual tolerance shows at once. Returns whether to factor again.
bool KktMatrix::adapt_null_tolerance(const Factors& factors, const Context& context) {
  constexpr int kMostTries = 32;
  const double usual = context.options.kkt.null_tolerance;
  const auto is_flat = [&](Index null) {
    const Index row = null - first_row_;
    return row >= 0 && row < count(vector_) && diagonal()[row] <= 0;
  };
  if (keeps_small_pivots_) {
    if (factors.null_constraints == 0 || solver_->fallbacks() == 0) return false;
  } else {
    if (usual == 0 || factors.null_variables == 0 || fine_tries_ == kMostTries ||
        !context.comm.all(are_only_small(solver_->report().null_pivots, is_flat)))
      return false;
    ++fine_tries_;
  }
  keeps_small_pivots_ = !keeps_small_pivots_;
  solver_->set_null_tolerance(keeps_small_pivots_ ? kFineNullTolerance : usual);
  return true;
}

/// Verifying factors costs a solve or two. A matrix with too few positive pivots will be shifted
/// anyway, and one with enough is safe unless a pivot is tiny for the growth. Of the rest, large
/// ones that keep passing are checked every eighth time: bad factors still show when they solve.
bool KktMatrix::waives_check(const EmbeddedSolver::Pivots& pivots) {
  constexpr double kWildGrowth = 1e10;
  constexpr int kPassesForTrust = 2;
  constexpr int kCheckEvery = 8;
  constexpr Index kLarge = 5000;
  const Index missing = total_variables_ - pivots.positive;
  if (missing > 0) return pivots.growth < kWildGrowth || missing <= pivots.null;
  if (missing < 0) return false;
  if (pivots.smallest > std::max(1e-10, 1e-14 * pivots.growth)) return true;
  const int passed = checks_passed_++;
  return total_rows_ >= kLarge && pivots.null == 0 && passed >= kPassesForTrust &&
         passed % kCheckEvery != 0;
}

KktMatrix::Factors KktMatrix::factor_as_set(const Values& values, Context& context) {
  const EmbeddedSolver::Waiver waiver = [this](const auto& pivots) { return waives_check(pivots); };
  solver_->factor(values.will_shift ? waiver : nullptr);
  const Report& report = solver_->report();
  ++context.result.factorizations;
  context.result.kkt_method = report.method;
  context.result.stages = solver_->stages();
  if (solver_->fallbacks() > 0) note_fallback(context);

  Factors factors{report.inertia.value_or(Inertia()), 0, 0, {}};
  if (!factors.inertia.exact) checks_passed_ = 0;
  if (report.null_pivots.empty()) return factors;
  for (const Index null : report.null_pivots) {
    const Index row = null - first_row_ - count(own_variables_);
    if (row >= 0 && row < count(own_constraints_))
      factors.null_rows.push_back(own_constraints_[row]);
  }
  factors.null_constraints = context.comm.sum<Index>(count(factors.null_rows));
  factors.null_variables = std::ssize(report.null_pivots) - factors.null_constraints;
  return factors;
}

void KktMatrix::note_fallback(Context& context) {
  checks_passed_ = 0;
  ++context.result.kkt_fallbacks;
  context.result.kkt_fallback = solver_->report().fallback;
}

bool KktMatrix::solve(const Nlp::Shape& shape, Vector& x, Vector& lambda, Context& context) {
  const Stopwatch stopwatch(context.result.seconds.linear_algebra);
  double* next = vector_.data();
  for (const int v : own_variables_) *next++ = x[v];
  for (const int row : own_constraints_) *next++ = lambda[row];
  const Report& report = solver_->report();
  const int fallbacks = solver_->fallbacks();
  const std::size_t nulls = report.null_pivots.size();
  SolveResult result;
  try {
    result = solver_->solve(vector_);
  } catch (const InputError&) {
    return false;  // The right-hand side is not finite.
  }
  if (solver_->fallbacks() > fallbacks) note_fallback(context);

  next = vector_.data();
  for (const int v : own_variables_) x[v] = *next++;
  for (const int row : own_constraints_) lambda[row] = *next++;
  shape.variables.ghosts->fill(x);
  shape.constraints.ghosts->fill(lambda);
  // A step need not be as accurate as the solver tries to make it.
  constexpr double kUsable = 1e-9;
  const bool usable =
      result.status != SolveStatus::inaccurate ||
      (result.backward_error > context.options.kkt.tolerance && result.backward_error <= kUsable);
  return usable && report.null_pivots.size() == nulls;
}

}  // namespace tricycle::detail
