#pragma once

#include <mpi.h>

#include <memory>

#include "core/communicator.hpp"

namespace tricycle::detail {

/// Collective. A transport over a private copy of `comm`, so that our messages never meet the
/// caller's. Throws InputError if MPI is not running.
std::unique_ptr<Transport> over_mpi(MPI_Comm comm, const Backends* backends);

/// The MPI communicator behind one that was made from such a transport.
MPI_Comm mpi_of(const Communicator& comm);

}  // namespace tricycle::detail
