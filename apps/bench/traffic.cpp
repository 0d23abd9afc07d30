#include "bench/traffic.hpp"

#include <mpi.h>

#include <thread>

namespace {

// MPI's functions take no argument that could carry the counts.
tricycle::app::Traffic of_main_thread, of_other_threads;
const std::thread::id kMainThread = std::this_thread::get_id();

tricycle::app::Traffic& counted() {
  return std::this_thread::get_id() == kMainThread ? of_main_thread : of_other_threads;
}

}  // namespace

tricycle::app::Traffic tricycle::app::traffic_so_far() {
  return of_main_thread;
}

tricycle::app::Traffic tricycle::app::traffic_of_other_threads() {
  return of_other_threads;
}

// MPI fixes the names of these functions, and each MPI names their parameters in its own way.
// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

int MPI_Barrier(MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Barrier(comm);
}

int MPI_Bcast(void* items, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Bcast(items, count, type, root, comm);
}

int MPI_Reduce(const void* sent, void* received, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Reduce(sent, received, count, type, op, root, comm);
}

int MPI_Allreduce(const void* sent, void* received, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Allreduce(sent, received, count, type, op, comm);
}

int MPI_Iallreduce(const void* sent, void* received, int count, MPI_Datatype type, MPI_Op op,
                   MPI_Comm comm, MPI_Request* request) {
  ++counted().collectives;
  return PMPI_Iallreduce(sent, received, count, type, op, comm, request);
}

int MPI_Scan(const void* sent, void* received, int count, MPI_Datatype type, MPI_Op op,
             MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Scan(sent, received, count, type, op, comm);
}

int MPI_Exscan(const void* sent, void* received, int count, MPI_Datatype type, MPI_Op op,
               MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Exscan(sent, received, count, type, op, comm);
}

int MPI_Gather(const void* sent, int sent_count, MPI_Datatype sent_type, void* received, int count,
               MPI_Datatype type, int root, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Gather(sent, sent_count, sent_type, received, count, type, root, comm);
}

int MPI_Gatherv(const void* sent, int sent_count, MPI_Datatype sent_type, void* received,
                const int* counts, const int* starts, MPI_Datatype type, int root, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Gatherv(sent, sent_count, sent_type, received, counts, starts, type, root, comm);
}

int MPI_Scatter(const void* sent, int sent_count, MPI_Datatype sent_type, void* received, int count,
                MPI_Datatype type, int root, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Scatter(sent, sent_count, sent_type, received, count, type, root, comm);
}

int MPI_Allgather(const void* sent, int sent_count, MPI_Datatype sent_type, void* received,
                  int count, MPI_Datatype type, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Allgather(sent, sent_count, sent_type, received, count, type, comm);
}

int MPI_Allgatherv(const void* sent, int sent_count, MPI_Datatype sent_type, void* received,
                   const int* counts, const int* starts, MPI_Datatype type, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Allgatherv(sent, sent_count, sent_type, received, counts, starts, type, comm);
}

int MPI_Alltoall(const void* sent, int sent_count, MPI_Datatype sent_type, void* received,
                 int count, MPI_Datatype type, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Alltoall(sent, sent_count, sent_type, received, count, type, comm);
}

int MPI_Alltoallv(const void* sent, const int* sent_counts, const int* sent_starts,
                  MPI_Datatype sent_type, void* received, const int* counts, const int* starts,
                  MPI_Datatype type, MPI_Comm comm) {
  ++counted().collectives;
  return PMPI_Alltoallv(sent, sent_counts, sent_starts, sent_type, received, counts, starts, type,
                        comm);
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm* copy) {
  ++counted().collectives;
  return PMPI_Comm_dup(comm, copy);
}

int MPI_Comm_split(MPI_Comm comm, int color, int key, MPI_Comm* part) {
  ++counted().collectives;
  return PMPI_Comm_split(comm, color, key, part);
}

int MPI_Send(const void* sent, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  ++counted().sends;
  return PMPI_Send(sent, count, type, to, tag, comm);
}

int MPI_Ssend(const void* sent, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  ++counted().sends;
  return PMPI_Ssend(sent, count, type, to, tag, comm);
}

int MPI_Isend(const void* sent, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request* request) {
  ++counted().sends;
  return PMPI_Isend(sent, count, type, to, tag, comm, request);
}
}
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
