// Storage that is kept from one factorization to the next, so that a warm one does not allocate.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <span>
#include <vector>

namespace tricycle::detail {

/// Asks the system to back the whole huge pages within a buffer as such. The first touch of each
/// small page is a fault that costs more than filling it.
void prefer_huge_pages(void* start, std::size_t bytes);

/// Aligns to a cache line, and leaves new elements unset, so that untouched pages cost no memory.
template <class T>
struct RawAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  RawAllocator() = default;
  template <class U>
  explicit RawAllocator(const RawAllocator<U>& /*other*/) {}
  T* allocate(std::size_t size) {
    void* start = ::operator new(size * sizeof(T), kAlignment);
    prefer_huge_pages(start, size * sizeof(T));
    return static_cast<T*>(start);
  }
  void deallocate(T* data, std::size_t /*size*/) { ::operator delete(data, kAlignment); }
  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }
  bool operator==(const RawAllocator&) const = default;
};

template <class T>
using RawVector = std::vector<T, RawAllocator<T>>;

/// Makes `buffer` at least `size` long, without keeping its contents.
template <class T>
T* room_for(RawVector<T>& buffer, std::size_t size) {
  if (buffer.size() < size) {
    const std::size_t grown = std::max(size, buffer.size() + buffer.size() / 4);
    buffer = RawVector<T>();
    buffer.resize(grown);
  }
  return buffer.data();
}

/// Hands out pieces that stay in place until `reset`, which keeps the memory for reuse.
template <class T>
class Arena {
 public:
  T* take(std::size_t size) {
    if (used_ + size > capacity_) next_chunk(size);
    T* piece = chunk_ + used_;
    used_ += size;
    return piece;
  }

  /// Where the next piece is likely to begin.
  [[nodiscard]] const T* next() const { return chunk_ + used_; }

  std::span<T> copy(std::span<const T> items) {
    T* piece = take(items.size());
    std::ranges::copy(items, piece);
    return {piece, items.size()};
  }

  void reset() {
    next_ = 0;
    used_ = 0;
    capacity_ = 0;
  }

 private:
  void next_chunk(std::size_t size) {
    constexpr std::size_t kFirst = 4096;
    constexpr std::size_t kMostDoublings = 10;
    if (next_ == chunks_.size()) chunks_.emplace_back();
    RawVector<T>& chunk = chunks_[next_];
    chunk_ = room_for(chunk, std::max(size, kFirst << std::min(next_, kMostDoublings)));
    capacity_ = chunk.size();
    used_ = 0;
    ++next_;
  }

  std::vector<RawVector<T>> chunks_;
  T* chunk_ = nullptr;
  std::size_t next_ = 0;
  std::size_t used_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace tricycle::detail
