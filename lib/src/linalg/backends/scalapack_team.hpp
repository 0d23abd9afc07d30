#pragma once

#include <array>
#include <memory>
#include <vector>

#include "solver/backends.hpp"

namespace tricycle::detail {

/// The ranks below one step of the reduction across ranks, which would otherwise be idle during it.
/// The leader chooses the pivots, since ScaLAPACK has no symmetric indefinite factorization, so the
/// inertia is as exact as without help. Each large update is laid out block-cyclically over the
/// team and done by PDGEMM.
class ScalapackTeam final : public Team {
 public:
  /// Collective on `comm`. The ranks that name the same leader form a team; -1 for none.
  static std::unique_ptr<ScalapackTeam> form(const Communicator& comm, int leader);
  ScalapackTeam(std::unique_ptr<Communicator> comm, bool leads);
  ~ScalapackTeam() override;
  ScalapackTeam(const ScalapackTeam&) = delete;
  ScalapackTeam& operator=(const ScalapackTeam&) = delete;

  void subtract(int order, int pivots, const double* l, const double* w, double* c,
                int stride) override;
  void dismiss() override;
  void assist() override;
  double take_flop_balance() override;

 private:
  using Descriptor = std::array<int, 9>;
  struct Job {
    int order, pivots, stride;
  };

  /// Returns false, on all ranks, if one of them lacks the memory.
  bool update(const Job& job, const double* l, const double* w, double* c);
  Descriptor spread(int rows, int columns, RawVector<double>& storage) const;

  std::unique_ptr<Communicator> comm_;
  int leader_;
  int handle_;
  int grid_;
  int leader_grid_;
  int grid_rows_ = 1;
  int grid_columns_ = 1;
  int row_ = 0;
  int column_ = 0;
  RawVector<double> l_, w_, c_;
  double flop_balance_ = 0;
};

}  // namespace tricycle::detail
