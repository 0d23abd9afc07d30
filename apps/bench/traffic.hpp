// Counts a program's calls of MPI through MPI's profiling interface, so that the counts do not
// depend on the library's own bookkeeping. Calls from Fortran, as MUMPS makes them, may go unseen.
#pragma once

namespace tricycle::app {

struct Traffic {
  int collectives = 0;
  int sends = 0;

  Traffic operator-(const Traffic& earlier) const {
    return {collectives - earlier.collectives, sends - earlier.sends};
  }
};

/// The calls of this process's main thread since it started, and those of all its other threads.
Traffic traffic_so_far();
Traffic traffic_of_other_threads();

template <class Work>
Traffic traffic_of(Work work) {
  const Traffic before = traffic_so_far();
  work();
  return traffic_so_far() - before;
}

}  // namespace tricycle::app
