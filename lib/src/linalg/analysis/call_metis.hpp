// METIS sets handlers for SIGTERM and SIGABRT, which it raises to report its own errors, and it
// seeds and draws from the C library's `rand`. Both belong to the whole process, and putting them
// back afterwards is too late for a host with threads. So METIS's calls of those functions are
// redirected. Within call_metis they reach state that is private to the call. Any other caller of
// the same METIS, such as MUMPS, is passed on to the real functions.
#pragma once

#include <metis.h>

#include <functional>

namespace tricycle::detail {

/// Runs a routine of METIS, on one thread at a time. Throws std::bad_alloc or Error if it fails.
void call_metis(const std::function<int()>& call);

/// An address in the code of the METIS in use. A product that loads its own defines this anew.
const void* metis_code();

}  // namespace tricycle::detail
