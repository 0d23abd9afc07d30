#include "tricycle/structure.hpp"

#include "backends/connect.hpp"
#include "mpi/petsc_matrix.hpp"
#include "structure/structure.hpp"

namespace tricycle {

Structure find_structure(MPI_Comm comm, const Triplets& triplets,
                         std::span<const std::string> names) {
  return detail::detect_structure(detail::Communicator(detail::connect(comm)), triplets, names);
}

Structure find_structure(Mat matrix, std::span<const std::string> names) {
  return find_structure(detail::comm_of(matrix), detail::triplets_of(matrix, Symmetry::general),
                        names);
}

}  // namespace tricycle
