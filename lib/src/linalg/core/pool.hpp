#pragma once

#include <array>
#include <bit>
#include <vector>

#include "core/memory.hpp"

namespace tricycle::detail {

/// Lends out buffers of numbers, aligned to cache lines, and takes them back.
///
/// Small ones are many, so they come from shelves with one size each. Large ones are what fills the
/// memory. They are cut from a few long regions, each at the first gap that fits, so that fronts of
/// all sizes use the same pages.
class Pool {
 public:
  /// Makes the first region this long. Its pages cost no memory until they are used.
  void expect(std::size_t size) { expected_ = size; }

  double* take(std::size_t size) {
    if (size >= kLarge) return take_large(whole_lines(size));
    Shelf& shelf = shelves_[std::bit_width(size)];
    if (shelf.idle.empty()) {
      return shelf.buffers.emplace_back(std::size_t{1} << std::bit_width(size)).data();
    }
    double* buffer = shelf.idle.back();
    shelf.idle.pop_back();
    return buffer;
  }

  void give_back(double* buffer, std::size_t size) {
    if (size >= kLarge) return add_gap({buffer, buffer + whole_lines(size)});
    shelves_[std::bit_width(size)].idle.push_back(buffer);
  }

  /// Takes back up to `unused` numbers at the start of a large buffer. The first two arguments then
  /// describe the rest, which is given back as if it had been taken so.
  void trim(double*& buffer, std::size_t& size, std::size_t unused) {
    if (size <= kLarge) return;
    const std::size_t freed = std::min(unused, size - kLarge) / kLine * kLine;
    if (freed > 0) add_gap({buffer, buffer + freed});
    buffer += freed;
    size -= freed;
  }

  /// Takes back everything.
  void reset();

 private:
  static constexpr std::size_t kLarge = std::size_t{1} << 15;
  static constexpr std::size_t kLine = 8;

  struct Shelf {
    std::vector<RawVector<double>> buffers;
    std::vector<double*> idle;
  };
  struct Gap {
    double *first, *last;
  };
  struct Region {
    RawVector<double> numbers;
    /// In the order of their addresses.
    std::vector<Gap> gaps;

    void free_all();
  };

  static std::size_t whole_lines(std::size_t size) { return (size + kLine - 1) / kLine * kLine; }
  double* take_large(std::size_t size);
  void add_gap(Gap gap);

  std::array<Shelf, std::bit_width(kLarge)> shelves_;
  std::vector<Region> regions_;
  std::size_t expected_ = 0;
};

}  // namespace tricycle::detail
