#include "core/memory.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <cstdint>

namespace tricycle::detail {

void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kHugePage = std::uintptr_t{1} << 21;
  const std::uintptr_t skipped = -reinterpret_cast<std::uintptr_t>(start) % kHugePage;
  if (bytes < skipped + kHugePage) return;
  madvise(static_cast<char*>(start) + skipped, (bytes - skipped) / kHugePage * kHugePage,
          MADV_HUGEPAGE);
#endif
}

}  // namespace tricycle::detail
