// The METIS routines in use, for the one-process products.
//
// Those are loaded into programs that often carry a METIS of their own under the same symbol names:
// version 4, or one with 64-bit integers. Linking ours in the usual way would let the loader bind
// to that one. So ours is opened by its path on first use, and told to prefer its own symbols.
#include <dlfcn.h>

#include <filesystem>
#include <string>

#include "analysis/call_metis.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

/// The copy that a wheel carries, or else the library that the build found.
std::filesystem::path metis_path() {
  static const char anchor = 0;
  Dl_info self{};
  std::error_code none;
  // A library is known to the loader by its path, but an executable only by its argv[0].
  const bool in_library =
      dladdr(&anchor, &self) != 0 &&
      std::filesystem::path(self.dli_fname).filename().string().find(".so") != std::string::npos;
  const auto own = std::filesystem::canonical(in_library ? self.dli_fname : "/proc/self/exe", none);
  const std::filesystem::path found = TRICYCLE_METIS_PATH;
  const auto carried = own.parent_path() / TRICYCLE_CARRIED_LIBRARIES / found.filename();
  return !none && std::filesystem::exists(carried, none) ? carried : found;
}

void* open_metis() {
#if defined(RTLD_DEEPBIND) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  constexpr int kOwnSymbolsFirst = RTLD_DEEPBIND;
#else
  constexpr int kOwnSymbolsFirst = 0;
#endif
  void* library = dlopen(metis_path().c_str(), RTLD_NOW | RTLD_LOCAL | kOwnSymbolsFirst);
  if (library == nullptr) throw Error(std::string("METIS cannot be loaded: ") + dlerror());
  return library;
}

template <class Routine>
Routine* metis_routine(const char* name) {
  static void* const library = open_metis();
  void* routine = dlsym(library, name);
  if (routine == nullptr) throw Error(std::string("the METIS library has no ") + name);
  return reinterpret_cast<Routine*>(routine);
}

}  // namespace

const void* metis_code() {
  return metis_routine<void>("METIS_NodeND");
}

}  // namespace tricycle::detail

using tricycle::detail::metis_routine;

int METIS_SetDefaultOptions(idx_t* options) {
  return metis_routine<decltype(METIS_SetDefaultOptions)>("METIS_SetDefaultOptions")(options);
}

int METIS_PartGraphRecursive(idx_t* nvtxs, idx_t* ncon, idx_t* xadj, idx_t* adjncy, idx_t* vwgt,
                             idx_t* vsize, idx_t* adjwgt, idx_t* nparts, real_t* tpwgts,
                             real_t* ubvec, idx_t* options, idx_t* edgecut, idx_t* part) {
  return metis_routine<decltype(METIS_PartGraphRecursive)>("METIS_PartGraphRecursive")(
      nvtxs, ncon, xadj, adjncy, vwgt, vsize, adjwgt, nparts, tpwgts, ubvec, options, edgecut,
      part);
}

int METIS_ComputeVertexSeparator(idx_t* nvtxs, idx_t* xadj, idx_t* adjncy, idx_t* vwgt,
                                 idx_t* options, idx_t* sepsize, idx_t* part) {
  return metis_routine<decltype(METIS_ComputeVertexSeparator)>("METIS_ComputeVertexSeparator")(
      nvtxs, xadj, adjncy, vwgt, options, sepsize, part);
}

int METIS_NodeND(idx_t* nvtxs, idx_t* xadj, idx_t* adjncy, idx_t* vwgt, idx_t* options, idx_t* perm,
                 idx_t* iperm) {
  return metis_routine<decltype(METIS_NodeND)>("METIS_NodeND")(nvtxs, xadj, adjncy, vwgt, options,
                                                               perm, iperm);
}
