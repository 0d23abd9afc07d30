#include "backends/mumps_factorization.hpp"

#include "core/route.hpp"
#include "core/text.hpp"
#include "mpi/mpi_transport.hpp"

namespace tricycle::detail {
namespace {

/// An MPI type of some doubles, so that counts and offsets stay those of the rows.
struct RowOfNumbers {
  MPI_Datatype type = MPI_DATATYPE_NULL;

  explicit RowOfNumbers(int numbers) {
    MPI_Type_contiguous(numbers, MPI_DOUBLE, &type);
    MPI_Type_commit(&type);
  }
  ~RowOfNumbers() { MPI_Type_free(&type); }
  RowOfNumbers(const RowOfNumbers&) = delete;
  RowOfNumbers& operator=(const RowOfNumbers&) = delete;
};

}  // namespace

template <class Visit>
void MumpsFactorization::for_each_entry(Visit visit) const {
  system_.for_each_entry([&](int row, int column, double value) {
    visit(row, column, value);
    if (mirrored_ && row != column) visit(column, row, value);
  });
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
    if (comm.rank() == 0) gathered_ = whole_ = std::vector<double>(order);
  });
  for (int i = 0; i < count(slots); ++i) numbers[slots[i]] = starts_[comm.rank()] + i + 1;
  layout.fill_ghosts(numbers.data());
  comm.together([&] {
    std::size_t entries = 0;
    for_each_entry([&](int, int, double) { ++entries; });
    rows_.reserve(entries);
    columns_.reserve(entries);
    values_.resize(entries);
    for_each_entry([&](int row, int column, double) {
      rows_.push_back(static_cast<MUMPS_INT>(numbers[row]));
      columns_.push_back(static_cast<MUMPS_INT>(numbers[column]));
    });
    // MUMPS refuses a matrix with no entries.
    if (entries > 0 || comm.rank() > 0) return;
    rows_ = columns_ = {1};
    values_ = {0};
  });
  take_values();
  if (!system.matrix().symmetric()) match_equations();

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

void MumpsFactorization::match_equations() {
  const Communicator& comm = system_.comm();
  bool strong = true;
  for (const int slot : system_.layout().row_slots())
    strong = strong && EquationOrder::is_strong(system_.values()[slot]);
  if (comm.all(strong)) return;
  const Route route = Route::to_first_rank(comm, std::ssize(values_));
  std::vector<MUMPS_INT> rows = route.forward(rows_);
  const std::vector<MUMPS_INT> columns = route.forward(columns_);
  const std::vector<double> entries = route.forward(values_);
  comm.together([&] {
    const int order = count(whole_);
    std::vector<Position> off_diagonal;
    std::vector<double> values(order, 0);
    for (std::size_t e = 0; e < rows.size(); ++e) {
      if (rows[e] == columns[e]) {
        values[rows[e] - 1] += entries[e];
      } else {
        off_diagonal.push_back({rows[e] - 1, columns[e] - 1});
        values.push_back(entries[e]);
      }
    }
    equations_ = {{false, order, off_diagonal, {}}, values.data(), std::vector<char>(order, 0)};
    for (MUMPS_INT& row : rows) row = equations_.new_row(row - 1) + 1;
  });
  rows_ = route.backward(std::move(rows));
}

void MumpsFactorization::take_values() {
  double* next = values_.data();
  for_each_entry([&](int, int, double value) { *next++ = value; });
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
  solve_columns({x.data()}, 1, transposed);
}

void MumpsFactorization::solve_blocks(VectorBlocks x, bool transposed) {
  solve_columns(x, kBlockColumns, transposed);
}

void MumpsFactorization::solve_columns(VectorBlocks x, int width, bool transposed) {
  const std::vector<int>& slots = system_.layout().row_slots();
  const int columns = x.count * width;
  const std::size_t order = system_.comm().rank() == 0 ? mumps_->n : 0;
  if (columns > most_columns_) {
    system_.comm().together([&] {
      own_.resize(slots.size() * columns);
      gathered_.resize(order * columns);
      whole_.resize(order * columns);
    });
    most_columns_ = columns;
  }
  const auto for_each_own = [&](auto visit) {
    double* next = own_.data();
    for (const Index slot : slots) {
      for (int c = 0; c < columns; ++c) visit(*next++, x[c / width][slot * width + c % width]);
    }
  };
  const auto for_each_gathered = [&](bool moved, auto visit) {
    for (std::size_t row = 0; row < order; ++row) {
      double* place = &whole_[moved ? equations_.new_row(static_cast<int>(row)) : row];
      for (int c = 0; c < columns; ++c) visit(gathered_[row * columns + c], place[c * order]);
    }
  };
  const auto take = [](double& to, double from) { to = from; };
  const auto give = [](double from, double& to) { to = from; };
  MPI_Comm comm = mpi_of(system_.comm());
  const RowOfNumbers row(columns);

  for_each_own(take);
  MPI_Gatherv(own_.data(), count(slots), row.type, gathered_.data(), counts_.data(), starts_.data(),
              row.type, 0, comm);
  for_each_gathered(!transposed, give);
  mumps_.icntl(9) = transposed ? 0 : 1;
  mumps_->rhs = whole_.data();
  mumps_->nrhs = columns;
  mumps_->lrhs = mumps_->n;
  mumps_.solve();
  for_each_gathered(transposed, take);
  MPI_Scatterv(gathered_.data(), counts_.data(), starts_.data(), row.type, own_.data(),
               count(slots), row.type, 0, comm);
  for_each_own(give);
}

void MumpsFactorization::multiply_into(SignedLog& determinant) const {
  mumps_.multiply_into(determinant);
  equations_.multiply_into(determinant);
}

}  // namespace tricycle::detail
