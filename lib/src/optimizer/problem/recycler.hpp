// Memory that one solve leaves to the next, so that a warm solve allocates nothing.
//
// The optimizer's vectors live as long as the phase or the check that needs them, and every solve
// of a problem asks for the same sizes again. While a Recycler is in use on a thread, a vector that
// ends gives it its block, and a new one takes a block from it. The blocks come from operator new,
// so a vector may outlive the recycler, or end on another thread.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <vector>

namespace tricycle::detail {

class Recycler {
 public:
  /// Puts a recycler into use on this thread, for its own lifetime.
  class Use {
   public:
    explicit Use(Recycler& recycler);
    ~Use();
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;

   private:
    Recycler* outer_;
  };

  Recycler() = default;
  ~Recycler();
  Recycler(const Recycler&) = delete;
  Recycler& operator=(const Recycler&) = delete;

  static void* take(std::size_t bytes);
  static void give(void* block, std::size_t bytes) noexcept;

 private:
  /// Larger blocks are not kept. They would raise the peak of memory, and their problems take far
  /// longer to solve than to allocate.
  static constexpr int kMostBits = 21;

  /// The blocks of one class of sizes.
  struct Shelf {
    void* first = nullptr;  ///< They are linked through the first word of each.
    /// No more are taken back than were handed out, or vectors from outside would pile up.
    std::size_t lent = 0;
  };

  std::array<Shelf, 4 * kMostBits> shelves_{};
};

template <class T>
struct RecyclingAllocator {
  using value_type = T;

  RecyclingAllocator() = default;
  template <class U>
  explicit RecyclingAllocator(const RecyclingAllocator<U>& /*other*/) {}
  T* allocate(std::size_t size) { return static_cast<T*>(Recycler::take(size * sizeof(T))); }
  void deallocate(T* data, std::size_t size) { Recycler::give(data, size * sizeof(T)); }
  bool operator==(const RecyclingAllocator&) const = default;
};

template <class T>
using Recycled = std::vector<T, RecyclingAllocator<T>>;
using RecycledText = std::basic_string<char, std::char_traits<char>, RecyclingAllocator<char>>;

}  // namespace tricycle::detail
