#include "solver/inverse/entry_reader.hpp"

#include <cmath>

namespace tricycle::detail {

void EntryReader::sort(const ScaledSystem& system, const Condensation& condensation,
                       std::span<const EntryLine<int>> lines) {
  system_ = &system;
  tree_ = &condensation.tree().tree();
  const int kept = count(tree_->nodes);
  const int slots = system.layout().size();
  nodes_.assign(slots, kept);
  for (int n = 0; n < kept; ++n) {
    const AssemblyTree::Node& node = tree_->nodes[n];
    for (int i = 0; i < node.pivots; ++i) nodes_[tree_->rows[node.first_row + i]] = n;
  }
  equations_.resize(slots);
  for (int slot = 0; slot < slots; ++slot)
    equations_[slot] = condensation.equations().new_row(slot);

  pieces_.clear();
  int offset = 0;
  for (const EntryLine<int>& line : lines) {
    const auto bucket_of = [&](int k) {
      const int row = line.row + k * line.row_step;
      const int column = line.column + k * line.column_step;
      const int node = std::min(nodes_[row], nodes_[equations_[column]]);
      return node < kept ? node : kept + (line.column_step == 0 ? column : row);
    };
    for (int first = 0, end = 0; first < line.length; first = end) {
      const int bucket = bucket_of(first);
      for (end = first + 1; end < line.length && bucket_of(end) == bucket;) ++end;
      pieces_.push_back({line.from(first, end - first), offset + first, bucket});
    }
    offset += line.length;
  }
  buckets_ = Buckets(local_size(Index{kept} + slots), count(pieces_),
                     [&](int i) { return pieces_[i].bucket; });
}

bool EntryReader::on_pattern() const {
  std::vector<int> seen_in(nodes_.size(), -1);
  for (int n = 0; n < count(tree_->nodes); ++n) {
    const AssemblyTree::Node& node = tree_->nodes[n];
    for (int i = 0; i < node.order; ++i) seen_in[tree_->rows[node.first_row + i]] = n;
    for (const int piece : buckets_[n]) {
      const EntryLine<int>& line = pieces_[piece].line;
      for (int k = 0; k < line.length; ++k) {
        const EntryLine<int> entry = line.from(k, 1);
        if (seen_in[entry.row] != n || seen_in[equations_[entry.column]] != n) return false;
      }
    }
  }
  return true;
}

void EntryReader::start(double* values) {
  values_ = values;
  fronts_had_all_ = true;
  // Any of several blocks may hold an entry between kept slots. It is NaN until one does.
  for (const int i : kept_pieces())
    std::fill_n(values + pieces_[i].offset, pieces_[i].line.length, NAN);
}

bool EntryReader::found_all() const {
  return fronts_had_all_ && std::ranges::none_of(kept_pieces(), [&](int i) {
           const double* first = values_ + pieces_[i].offset;
           return std::any_of(first, first + pieces_[i].line.length,
                              [](double v) { return std::isnan(v); });
         });
}

/// The inverse of A is C (R A C)^-1 R.
bool EntryReader::read(int bucket, const InverseView& view) const {
  const double* row_scales = system_->row_scales().data();
  const double* column_scales = system_->column_scales().data();
  const int* equations = equations_.data();
  bool had_all = true;
  for (const int piece : buckets_[bucket]) {
    auto [row, column, length, row_step, column_step] = pieces_[piece].line;
    // Along a row, the transpose has the entries next to each other.
    const bool flipped = row_step == 0 && view.transposed != nullptr;
    const double* z = flipped ? view.transposed : view.z.data;
    const std::ptrdiff_t down = flipped ? view.z.stride : 1;
    const std::ptrdiff_t across = flipped ? 1 : view.z.stride;
    double* values = values_ + pieces_[piece].offset;
    for (int k = 0; k < length; ++k, row += row_step, column += column_step) {
      const int i = view.row_places[row];
      const int j = view.column_places[equations[column]];
      if ((i | j) >= 0) {
        values[k] = column_scales[row] * z[i * down + j * across] * row_scales[column];
      } else {
        had_all = false;
      }
    }
  }
  return had_all;
}

void EntryReader::read_front(int node, const InverseView& front) {
  if (!read(node, front)) fronts_had_all_ = false;
}

void EntryReader::read_block(std::span<const int> slots, const InverseView& block) const {
  for (const int slot : slots) read(count(tree_->nodes) + slot, block);
}

}  // namespace tricycle::detail
