#include "backends/scalapack_team.hpp"

#include <new>
#include <utility>

// NOLINTBEGIN(readability-identifier-naming): ScaLAPACK installs no header.
#include "mpi/mpi_transport.hpp"

extern "C" {
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int* grid, const char* order, int rows, int columns);
void Cblacs_gridmap(int* grid, const int* ranks, int stride, int rows, int columns);
void Cblacs_gridinfo(int grid, int* rows, int* columns, int* row, int* column);
void Cblacs_gridexit(int grid);
int numroc_(const int* size, const int* block, const int* place, const int* first,
            const int* ranks);
void Cpdgemr2d(int rows, int columns, const double* a, int ia, int ja, const int* a_descriptor,
               double* b, int ib, int jb, const int* b_descriptor, int grid);
void pdgemm_(const char*, const char*, const int* m, const int* n, const int* k, const double*,
             const double* a, const int* ia, const int* ja, const int*, const double* b,
             const int* ib, const int* jb, const int*, const double*, double* c, const int* ic,
             const int* jc, const int*);
}
// NOLINTEND(readability-identifier-naming)

namespace tricycle::detail {
namespace {

constexpr int kBlock = 64;
/// The triangle is updated in this many strips of columns, each from its diagonal down.
constexpr int kStrips = 4;

int local_extent(int size, int place, int ranks) {
  const int first = 0;
  return numroc_(&size, &kBlock, &place, &first, &ranks);
}

}  // namespace

std::unique_ptr<ScalapackTeam> ScalapackTeam::form(const Communicator& comm, int leader) {
  auto members = std::make_unique<Communicator>(comm, leader + 1);
  if (leader < 0) return nullptr;
  return std::make_unique<ScalapackTeam>(std::move(members), leader == comm.rank());
}

ScalapackTeam::ScalapackTeam(std::unique_ptr<Communicator> comm, bool leads)
    : comm_(std::move(comm)),
      leader_(comm_->max(leads ? comm_->rank() : 0)),
      handle_(Csys2blacs_handle(mpi_of(*comm_))),
      grid_(handle_),
      leader_grid_(handle_) {
  for (int rows = 1; rows * rows <= comm_->size(); ++rows) {
    if (comm_->size() % rows == 0) grid_rows_ = rows;
  }
  Cblacs_gridinit(&grid_, "R", grid_rows_, comm_->size() / grid_rows_);
  Cblacs_gridinfo(grid_, &grid_rows_, &grid_columns_, &row_, &column_);
  // The leader's whole front is a matrix on a grid of one; the others get the context -1.
  Cblacs_gridmap(&leader_grid_, &leader_, 1, 1, 1);
}

ScalapackTeam::~ScalapackTeam() {
  int finished = 0;
  MPI_Finalized(&finished);
  if (finished != 0) return;
  if (comm_->rank() == leader_) Cblacs_gridexit(leader_grid_);
  Cblacs_gridexit(grid_);
  Cfree_blacs_system_handle(handle_);
}

void ScalapackTeam::subtract(int order, int pivots, const double* l, const double* w, double* c,
                             int stride) {
  if (pivots == 0) return;
  Job job{order, pivots, stride};
  MPI_Bcast(&job, sizeof job, MPI_BYTE, leader_, mpi_of(*comm_));
  if (!update(job, l, w, c)) throw std::bad_alloc();
  flop_balance_ -= static_cast<double>(order) * order * pivots;
}

void ScalapackTeam::dismiss() {
  Job job{};
  MPI_Bcast(&job, sizeof job, MPI_BYTE, leader_, mpi_of(*comm_));
}

void ScalapackTeam::assist() {
  while (true) {
    Job job{};
    MPI_Bcast(&job, sizeof job, MPI_BYTE, leader_, mpi_of(*comm_));
    if (job.order == 0) return;
    update(job, nullptr, nullptr, nullptr);
  }
}

double ScalapackTeam::take_flop_balance() {
  return std::exchange(flop_balance_, 0);
}

ScalapackTeam::Descriptor ScalapackTeam::spread(int rows, int columns,
                                                RawVector<double>& storage) const {
  const int stride = std::max(1, local_extent(rows, row_, grid_rows_));
  storage.resize(static_cast<std::size_t>(stride) *
                 std::max(1, local_extent(columns, column_, grid_columns_)));
  return {1, grid_, rows, columns, kBlock, kBlock, 0, 0, stride};
}

bool ScalapackTeam::update(const Job& job, const double* l, const double* w, double* c) {
  const auto [order, pivots, stride] = job;
  Descriptor panel{};
  Descriptor square{};
  bool ready = true;
  try {
    spread(order, pivots, l_);
    panel = spread(order, pivots, w_);
    square = spread(order, order, c_);
  } catch (const std::bad_alloc&) {
    ready = false;
  }
  if (!comm_->all(ready)) return false;

  const int home = comm_->rank() == leader_ ? leader_grid_ : -1;
  const Descriptor whole_panel{1, home, order, pivots, order, pivots, 0, 0, stride};
  const Descriptor whole_square{1, home, order, order, order, order, 0, 0, stride};
  Cpdgemr2d(order, pivots, l, 1, 1, whole_panel.data(), l_.data(), 1, 1, panel.data(), grid_);
  Cpdgemr2d(order, pivots, w, 1, 1, whole_panel.data(), w_.data(), 1, 1, panel.data(), grid_);
  const int one = 1;
  const double plus = 1;
  const double minus = -1;
  const int strip = (order / kStrips + kBlock) / kBlock * kBlock;
  for (int at = 1; at <= order; at += strip) {
    const int rows = order - at + 1;
    const int columns = std::min(strip, rows);
    Cpdgemr2d(rows, columns, c, at, at, whole_square.data(), c_.data(), at, at, square.data(),
              grid_);
    pdgemm_("N", "T", &rows, &columns, &job.pivots, &minus, l_.data(), &at, &one, panel.data(),
            w_.data(), &at, &one, panel.data(), &plus, c_.data(), &at, &at, square.data());
    Cpdgemr2d(rows, columns, c_.data(), at, at, square.data(), c, at, at, whole_square.data(),
              grid_);
  }
  flop_balance_ += static_cast<double>(local_extent(order, row_, grid_rows_)) *
                   local_extent(order, column_, grid_columns_) * pivots;
  return true;
}

}  // namespace tricycle::detail
