#include "bench/machine.hpp"

#include <petscversion.h>

#include <array>
#include <fstream>
#include <thread>

#include "backends/connect.hpp"
#include "core/text.hpp"
#include "kernels/simd.hpp"

#if __GLIBC__ == 2 && __GLIBC_MINOR__ >= 33
#include <malloc.h>
#define TRICYCLE_HAS_MALLINFO2
#endif

namespace tricycle::app {
namespace {

std::string processor_name() {
  std::ifstream listing("/proc/cpuinfo");
  for (std::string line; std::getline(listing, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return "unknown";
}

std::string mpi_name() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  const std::string name = text.data();
  return name.substr(0, name.find_first_of(",\n"));
}

}  // namespace

Machine::Machine(const Communicator& comm)
    : processor(processor_name()),
      simd(detail::simd_name()),
      mpi(mpi_name()),
      petsc(detail::concat(PETSC_VERSION_MAJOR, ".", PETSC_VERSION_MINOR, ".",
                           PETSC_VERSION_SUBMINOR)),
      compiler(__VERSION__),
      ranks(comm.size()),
      hardware_threads(static_cast<int>(std::thread::hardware_concurrency())) {
  MPI_Comm shared = MPI_COMM_NULL;
  MPI_Comm_split_type(detail::mpi_of(comm), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &shared);
  const Communicator node(detail::connect(shared));
  MPI_Comm_free(&shared);
  nodes = comm.sum(node.rank() == 0 ? 1 : 0);
  oversubscribed = comm.any(hardware_threads > 0 && node.size() > hardware_threads);
}

Index heap_bytes() {
#ifdef TRICYCLE_HAS_MALLINFO2
  const auto heap = mallinfo2();
  return static_cast<Index>(heap.uordblks + heap.hblkhd);
#else
  return 0;
#endif
}

}  // namespace tricycle::app
