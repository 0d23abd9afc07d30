#include "backends/mumps_instance.hpp"

#include <numbers>

#include "core/out_of_memory.hpp"
#include "core/text.hpp"
#include "mpi/mpi_transport.hpp"

namespace tricycle::detail {
namespace {

enum Job : int { kEnd = -2, kStart = -1, kAnalyse = 1, kFactor = 2, kSolve = 3 };

constexpr int kStructurallySingular = -6;
constexpr int kNumericallySingular = -10;

/// The errors that a larger ICNTL(14) cures: a workspace or a message buffer was too small.
bool wants_workspace(int error) {
  return error == -8 || error == -9 || error == -11 || error == -14 || error == -17 || error == -20;
}

}  // namespace

MumpsInstance::MumpsInstance(const Communicator& comm, bool symmetric) : host_(comm.rank() == 0) {
  data_.comm_fortran = static_cast<MUMPS_INT>(MPI_Comm_c2f(mpi_of(comm)));
  data_.par = 1;
  data_.sym = symmetric ? 2 : 0;
  run(kStart);
  require_success("start");
  for (const int stream : {1, 2, 3, 4}) icntl(stream) = 0;
  icntl(13) = 1;  // With ScaLAPACK at the root, negative pivots go uncounted.
  icntl(14) = 50;
  icntl(24) = 1;
  icntl(33) = 1;   // The determinant.
  cntl(5) = 1e30;  // A null pivot becomes this, relative to the norm.
}

MumpsInstance::~MumpsInstance() {
  int finished = 0;
  MPI_Finalized(&finished);
  if (finished == 0) run(kEnd);
}

void MumpsInstance::run(int job) {
  data_.job = job;
  dmumps_c(&data_);
}

void MumpsInstance::require_success(const char* phase) const {
  const int error = infog(1);
  if (error >= 0) return;
  const bool memory = error == -5 || error == -7 || error == -13 || error == -19;
  const char* cause = memory                           ? "out of memory: "
                      : error == kStructurallySingular ? "the matrix is structurally singular: "
                      : error == kNumericallySingular  ? "the matrix is singular: "
                                                       : "";
  const std::string message = concat(cause, "MUMPS failed in its ", phase,
                                     " with INFOG(1) = ", error, " and INFOG(2) = ", infog(2));
  if (memory) throw OutOfMemory(message);
  throw Error(message);
}

void MumpsInstance::analyse() {
  run(kAnalyse);
  // A structurally singular matrix has no full matching, nor the scaling that comes from one. The
  // analysis needs neither, and the factorization then reports the dependent rows as null pivots.
  if (infog(1) == kStructurallySingular) {
    icntl(6) = icntl(8) = 0;
    icntl(12) = 1;
    run(kAnalyse);
  }
  require_success("analysis");
}

void MumpsInstance::factor(const PivotRule& rule) {
  if (!factor_unless_singular(rule)) require_success("factorization");
}

bool MumpsInstance::factor_unless_singular(const PivotRule& rule) {
  constexpr int kMostWorkspacePercent = 1 << 22;
  cntl(1) = rule.threshold;
  // A negative value is an absolute threshold; zero would select MUMPS's default.
  cntl(3) = -std::max(rule.null_tolerance, std::numeric_limits<double>::min());
  run(kFactor);
  while (wants_workspace(infog(1)) && icntl(14) < kMostWorkspacePercent) {
    icntl(14) = 2 * icntl(14) + 100;
    run(kFactor);
  }
  if (infog(1) == kNumericallySingular) return false;
  require_success("factorization");
  return true;
}

void MumpsInstance::solve() {
  run(kSolve);
  require_success("solve");
}

PivotTally MumpsInstance::tally() const {
  PivotTally tally;
  tally.flops = data_.rinfo[2];
  if (!host_) return tally;
  const int schur = data_.icntl[18] != 0 ? data_.size_schur : 0;
  // A negative count is in millions.
  tally.entries = infog(29) < 0 ? -1e6 * infog(29) : infog(29);
  tally.negative = infog(12);
  tally.positive = data_.n - schur - infog(12) - infog(28);
  // RINFOG(20), the smallest pivot, misses 2x2 pivots that are singular but for rounding.
  tally.smallest = 0;
  return tally;
}

void MumpsInstance::multiply_into(SignedLog& determinant) const {
  if (!host_) return;
  determinant.divide(1 / rinfog(12));
  determinant.log += infog(34) * std::numbers::ln2;
}

std::span<const MUMPS_INT> MumpsInstance::null_pivots() const {
  return {data_.pivnul_list, host_ ? static_cast<std::size_t>(infog(28)) : 0};
}

}  // namespace tricycle::detail
