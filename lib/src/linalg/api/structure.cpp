#include "tricycle/structure.hpp"

#include "backends/connect.hpp"
#include "mpi/blocked_mat.hpp"
#include "mpi/petsc_matrix.hpp"
#include "structure/structure.hpp"

namespace tricycle {

Structure find_structure(MPI_Comm comm, const Triplets& triplets,
                         std::span<const std::string> names) {
  return detail::detect_structure(detail::Communicator(detail::connect(comm)), triplets, names);
}

Structure find_structure(Mat matrix, std::span<const std::string> names) {
  const detail::Communicator comm(detail::connect(detail::comm_of(matrix)));
  std::optional<std::vector<int>> stages;
  comm.together([&] {
    if (const auto blocked = detail::BlockedMat::of(matrix); blocked && names.empty())
      stages = blocked->own_stages();
  });
  if (comm.all(stages.has_value()) && comm.any(!stages->empty() && stages->back() > 0)) {
    return {Structure::Source::graph, "the blocks of the Mat form a chain", std::move(*stages), {}};
  }
  return find_structure(detail::comm_of(matrix), detail::triplets_of(matrix, Symmetry::general),
                        names);
}

}  // namespace tricycle
