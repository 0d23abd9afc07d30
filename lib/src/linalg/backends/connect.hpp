#pragma once

#include "mpi/mpi_transport.hpp"

namespace tricycle::detail {

/// Collective. A transport over `comm` that brings MUMPS, ScaLAPACK and PETSc with it.
std::unique_ptr<Transport> connect(MPI_Comm comm);

}  // namespace tricycle::detail
