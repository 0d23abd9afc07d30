#pragma once

#include <dmumps_c.h>

#include "core/communicator.hpp"
#include "kernels/pivots.hpp"

namespace tricycle::detail {

/// One MUMPS instance, with rank 0 of the communicator as its working host. Controls and results
/// are numbered from 1, as in the users' guide. Construction and the jobs are collective.
class MumpsInstance {
 public:
  MumpsInstance(const Communicator& comm, bool symmetric);
  ~MumpsInstance();
  MumpsInstance(const MumpsInstance&) = delete;
  MumpsInstance& operator=(const MumpsInstance&) = delete;

  DMUMPS_STRUC_C* operator->() { return &data_; }
  MUMPS_INT& icntl(int i) { return data_.icntl[i - 1]; }
  double& cntl(int i) { return data_.cntl[i - 1]; }
  [[nodiscard]] int infog(int i) const { return data_.infog[i - 1]; }
  [[nodiscard]] double rinfog(int i) const { return data_.rinfog[i - 1]; }

  /// These throw Error, on all ranks, if MUMPS fails.
  void analyse();
  /// Rows that fall to the rule's null tolerance are reported, and get an unknown of zero.
  void factor(const PivotRule& rule);
  /// The same, but returns false if MUMPS calls the matrix singular instead of naming null pivots,
  /// as it can in a front that several ranks share.
  bool factor_unless_singular(const PivotRule& rule);
  void solve();

  /// Of the last factorization: counted on the host, but with each rank's own flops.
  [[nodiscard]] PivotTally tally() const;
  /// On the host, multiplies by the determinant of what was eliminated.
  void multiply_into(SignedLog& determinant) const;
  /// On the host, the null pivots, numbered from 1.
  [[nodiscard]] std::span<const MUMPS_INT> null_pivots() const;

 private:
  void run(int job);
  void require_success(const char* phase) const;

  bool host_;
  DMUMPS_STRUC_C data_{};
};

}  // namespace tricycle::detail
