#include "dense_blocks/chain.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

#include "dense_blocks/blas.hpp"

namespace dense_blocks {
namespace {

constexpr double kDiagonalShift = 5;

/// Uniform in (-1, 1), by the SplitMix64 generator. It costs nothing to seed, so that each block
/// can have a sequence of its own.
class Uniform {
 public:
  explicit Uniform(std::uint64_t seed) : state_(seed) {}

  double operator()() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return 0x1p-63 * static_cast<double>(static_cast<std::int64_t>(bits ^ (bits >> 31)));
  }

 private:
  std::uint64_t state_;
};

/// The place of block (i, j) when the blocks are counted row by row.
std::size_t number_of(int i, int j) {
  return std::size_t{2} * i + j;
}

void transpose(std::size_t n, std::span<double> block) {
  for (std::size_t row = 0; row < n; ++row) {
    for (std::size_t column = 0; column < row; ++column) {
      std::swap(block[row * n + column], block[column * n + row]);
    }
  }
}

double largest_magnitude(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) {
    if (std::isnan(value)) return std::numeric_limits<double>::infinity();
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

}  // namespace

Chain::Chain(Shape shape, Storage storage) : shape_(shape), storage_(storage) {
  const std::size_t entries = shape.block_entries();
  values_.resize(storage == Storage::kept ? entries * (3 * shape.stages - 2) : entries);
  if (storage == Storage::regenerated) return;
  for (int i = 0; i < shape.stages; ++i) {
    for (int j = std::max(i - 1, 0); j < std::min(i + 2, shape.stages); ++j) {
      generate(i, j, std::span(values_).subspan(number_of(i, j) * entries, entries));
    }
  }
}

void Chain::generate(int i, int j, std::span<double> block) const {
  const std::size_t n = shape_.order;
  if (shape_.symmetric() && j > i) {
    generate(j, i, block);
    transpose(n, block);
    return;
  }
  Uniform uniform(1 + number_of(i, j));
  const double scale = 1 / std::sqrt(shape_.order);
  for (double& value : block) value = scale * uniform();
  if (i != j) return;
  for (std::size_t row = 0; row < n; ++row) {
    const bool negative = shape_.kind == Kind::indefinite && row > 0 && (row == 1 || uniform() < 0);
    block[row * n + row] += negative ? -kDiagonalShift : kDiagonalShift;
    if (!shape_.symmetric()) continue;
    for (std::size_t column = 0; column < row; ++column) {
      block[column * n + row] = block[row * n + column];
    }
  }
}

std::span<const double> Chain::block(int i, int j) const {
  const std::size_t entries = shape_.block_entries();
  if (storage_ == Storage::kept) return {&values_[number_of(i, j) * entries], entries};
  generate(i, j, values_);
  return values_;
}

std::vector<double> Chain::band_by_columns(int row_offset, int column_offset) const {
  const int count = shape_.stages - std::max(row_offset, column_offset);
  std::vector<double> band;
  band.reserve(count * shape_.block_entries());
  for (int i = 0; i < count; ++i) {
    const auto values = block(i + row_offset, i + column_offset);
    band.insert(band.end(), values.begin(), values.end());
    transpose(shape_.order, std::span(band).last(values.size()));
  }
  return band;
}

double Chain::relative_residual(std::span<const double> b, std::span<const double> x) const {
  const int rows = shape_.rows();
  const int columns = static_cast<int>(b.size() / rows);
  const std::size_t n = shape_.order;
  std::vector<double> residual(b.begin(), b.end());
  for (int i = 0; i < shape_.stages; ++i) {
    for (int j = std::max(i - 1, 0); j < std::min(i + 2, shape_.stages); ++j) {
      // BLAS reads a block that is stored by rows as its transpose.
      subtract_product("T", shape_.order, block(i, j).data(), &x[j * n], &residual[i * n], columns,
                       rows);
    }
  }
  double worst = 0;
  for (std::size_t first = 0; first < b.size(); first += rows) {
    worst = std::max(worst, largest_magnitude(std::span(residual).subspan(first, rows)) /
                                largest_magnitude(b.subspan(first, rows)));
  }
  return worst;
}

std::vector<double> Chain::right_hand_sides(int columns) const {
  std::vector<double> b(std::size_t{1} * shape_.rows() * columns);
  std::ranges::generate(b, Uniform(0));
  return b;
}

}  // namespace dense_blocks
