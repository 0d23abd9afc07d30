#include "backends/mumps_factorization.hpp"

#include "core/text.hpp"
#include "mpi/mpi_transport.hpp"

namespace tricycle::detail {

template <class Visit>
void MumpsFactorization::for_each_entry(Visit visit) const {
  for (int stage = 0; stage < system_.matrix().local_stages(); ++stage) {
    const std::vector<Position>& entries = system_.matrix().pattern(stage).entries;
    const Indexed values = system_.values(stage);
    for (int e = 0; e < count(entries); ++e) {
      const auto [row, column] = entries[e];
      visit(stage, row, column, values[e]);
      if (mirrored_ && row != column) visit(stage, column, row, values[e]);
    }
  }
}

MumpsFactorization::MumpsFactorization(ScaledSystem& system, const MumpsOptions& options,
                                       bool symmetric_form)
    : system_(system),
      threshold_(options.threshold),
      mirrored_(system.matrix().symmetric() && !symmetric_form),
      mumps_(system.comm(), symmetric_form) {
  const Communicator& comm = system.comm();
  const Index order = system.matrix().order();
  if (order > std::numeric_limits<int>::max()) {
    throw InputError(concat("MUMPS cannot take a matrix of order ", order));
  }
  // MUMPS numbers the rows from 1, rank by rank in the order they arrive.
  VectorLayout& layout = system.layout();
  const std::vector<int>& slots = layout.row_slots();
  counts_ = comm.all_gather(count(slots));
  starts_ = offsets<int>(counts_);
  WorkVector numbers;
  comm.together([&] {
    numbers = system.zero_vector();
    own_.resize(slots.size());
    if (comm.rank() == 0) whole_.resize(order);
  });
  for (int i = 0; i < count(slots); ++i) numbers[slots[i]] = starts_[comm.rank()] + i + 1;
  layout.fill_ghosts(numbers.data());
  comm.together([&] {
    std::size_t entries = 0;
    for_each_entry([&](int, int, int, double) { ++entries; });
    rows_.reserve(entries);
    columns_.reserve(entries);
    values_.resize(entries);
    for_each_entry([&](int stage, int row, int column, double) {
      rows_.push_back(static_cast<MUMPS_INT>(numbers[layout.slot(stage, row)]));
      columns_.push_back(static_cast<MUMPS_INT>(numbers[layout.slot(stage, column)]));
    });
    // MUMPS refuses a matrix with no entries.
    if (entries > 0 || comm.rank() > 0) return;
    rows_ = columns_ = {1};
    values_ = {0};
  });
  take_values();

  mumps_->n = static_cast<MUMPS_INT>(order);
  mumps_.icntl(6) = options.matching;
  mumps_.icntl(7) = options.ordering;
  mumps_.icntl(8) = options.scaling;
  mumps_.icntl(12) = options.matching == 0 ? 1 : 0;
  // Matching needs the matrix on the host, so it applies only if that is where it lies anyway.
  if (comm.any(comm.rank() > 0 && !values_.empty())) {
    mumps_.icntl(18) = 3;
    mumps_->nnz_loc = std::ssize(values_);
    mumps_->irn_loc = rows_.data();
    mumps_->jcn_loc = columns_.data();
    mumps_->a_loc = values_.data();
  } else {
    mumps_->nnz = std::ssize(values_);
    mumps_->irn = rows_.data();
    mumps_->jcn = columns_.data();
    mumps_->a = values_.data();
  }
  mumps_->rhs = whole_.data();
  mumps_.analyse();
}

void MumpsFactorization::take_values() {
  double* next = values_.data();
  for_each_entry([&](int, int, int, double value) { *next++ = value; });
}

Outcome MumpsFactorization::factor(const Care& care, WorkVector* /*scratch*/) {
  take_values();
  PivotRule rule = care.rule;
  rule.threshold = care.strict ? std::max(rule.threshold, threshold_) : threshold_;
  // The scaling that comes with a matching can span so many decades that sound rows look null.
  if (care.strict && (mumps_.icntl(6) != 0 || mumps_.icntl(8) != 0)) {
    mumps_.icntl(6) = mumps_.icntl(8) = 0;
    mumps_.icntl(12) = 1;
    mumps_.analyse();
  }
  mumps_.factor(rule);
  Outcome outcome;
  outcome.tally = mumps_.tally();
  if (system_.comm().rank() == 0) outcome.work.delayed_pivots = mumps_.infog(13);
  if (mumps_.infog(28) > 0) outcome.null_pivots = own_null_pivots();
  outcome.combine(system_.comm());
  return outcome;
}

std::vector<Index> MumpsFactorization::own_null_pivots() const {
  const StageView& matrix = system_.matrix();
  std::vector<int> nulls(mumps_.null_pivots().begin(), mumps_.null_pivots().end());
  std::ranges::sort(nulls);
  matrix.comm().broadcast(nulls, 0);
  std::vector<Index> rows;
  for (int stage = 0; stage < matrix.local_stages(); ++stage) {
    for (int v = 0; v < matrix.pattern(stage).own; ++v) {
      const int number = starts_[matrix.comm().rank()] + matrix.arrival(stage, v) + 1;
      if (std::ranges::binary_search(nulls, number)) rows.push_back(matrix.row_id(stage, v));
    }
  }
  return rows;
}

void MumpsFactorization::solve(WorkVector& x, bool transposed) {
  mumps_.icntl(9) = transposed ? 0 : 1;
  const std::vector<int>& slots = system_.layout().row_slots();
  MPI_Comm comm = mpi_of(system_.comm());
  for (std::size_t i = 0; i < slots.size(); ++i) own_[i] = x[slots[i]];
  MPI_Gatherv(own_.data(), count(own_), MPI_DOUBLE, whole_.data(), counts_.data(), starts_.data(),
              MPI_DOUBLE, 0, comm);
  mumps_.solve();
  MPI_Scatterv(whole_.data(), counts_.data(), starts_.data(), MPI_DOUBLE, own_.data(), count(own_),
               MPI_DOUBLE, 0, comm);
  for (std::size_t i = 0; i < slots.size(); ++i) x[slots[i]] = own_[i];
}

}  // namespace tricycle::detail
