#include "problem/recycler.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace tricycle::detail {
namespace {

thread_local Recycler* recycler_in_use = nullptr;

/// Four classes divide the sizes between two powers of two.
struct SizeClass {
  explicit SizeClass(std::size_t wanted) {
    const std::size_t last = std::max<std::size_t>(wanted, 32) - 1;
    const int shift = static_cast<int>(std::bit_width(last)) - 3;
    index = 4 * shift + static_cast<int>(last >> shift);
    bytes = ((last >> shift) + 1) << shift;
  }

  int index;
  std::size_t bytes;
};

void*& next_of(void* block) {
  return *static_cast<void**>(block);
}

// AddressSanitizer must see each block end, or it could not tell a use after that.
#ifdef __SANITIZE_ADDRESS__
constexpr bool kRecycles = false;
#else
constexpr bool kRecycles = true;
#endif

}  // namespace

Recycler::Use::Use(Recycler& recycler) : outer_(std::exchange(recycler_in_use, &recycler)) {}

Recycler::Use::~Use() {
  recycler_in_use = outer_;
}

Recycler::~Recycler() {
  for (Shelf& shelf : shelves_) {
    while (shelf.first != nullptr)
      ::operator delete(std::exchange(shelf.first, next_of(shelf.first)));
  }
}

void* Recycler::take(std::size_t bytes) {
  if (!kRecycles || bytes >> kMostBits != 0) return ::operator new(bytes);
  const SizeClass size(bytes);
  if (recycler_in_use == nullptr) return ::operator new(size.bytes);
  Shelf& shelf = recycler_in_use->shelves_[size.index];
  ++shelf.lent;
  if (shelf.first == nullptr) return ::operator new(size.bytes);
  return std::exchange(shelf.first, next_of(shelf.first));
}

void Recycler::give(void* block, std::size_t bytes) noexcept {
  if (!kRecycles || bytes >> kMostBits != 0 || recycler_in_use == nullptr)
    return ::operator delete(block);
  Shelf& shelf = recycler_in_use->shelves_[SizeClass(bytes).index];
  if (shelf.lent == 0) return ::operator delete(block);
  --shelf.lent;
  next_of(block) = std::exchange(shelf.first, block);
}

}  // namespace tricycle::detail
