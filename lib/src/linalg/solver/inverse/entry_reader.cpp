#include "solver/inverse/entry_reader.hpp"

#include <cmath>

namespace tricycle::detail {

void EntryReader::sort(const ScaledSystem& system, const Condensation& condensation,
                       std::span<const EntryLine<int>> lines) {
  system_ = &system;
  tree_ = &condensation.tree().tree();
  const int kept = count(tree_->nodes);
  const int slots = system.layout().size();
  std::vector<int> nodes(slots, kept);
  for (int n = 0; n < kept; ++n) {
    const AssemblyTree::Node& node = tree_->nodes[n];
    for (int i = 0; i < node.pivots; ++i) nodes[tree_->rows[node.first_row + i]] = n;
  }
  std::vector<int> equations(slots);
  for (int slot = 0; slot < slots; ++slot) equations[slot] = condensation.equations().new_row(slot);
  if (sorted_ && nodes == nodes_ && equations == equations_ && std::ranges::equal(lines, lines_))
    return;
  sorted_ = false;
  nodes_ = std::move(nodes);
  equations_ = std::move(equations);
  lines_.assign(lines.begin(), lines.end());
  cut_into_pieces();
  sorted_ = true;
}

void EntryReader::cut_into_pieces() {
  const int kept = count(tree_->nodes);
  pieces_.clear();
  int offset = 0;
  for (const EntryLine<int>& line : lines_) {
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
  buckets_ = Buckets(local_size(Index{kept} + count(nodes_)), count(pieces_),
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
template <int kRowStep, int kColumnStep>
bool EntryReader::read_piece(const Piece& piece, const InverseView& view) const {
  const EntryLine<int> line = piece.line;
  // Along a row, the transpose has the entries next to each other.
  const bool flipped = kRowStep == 0 && view.transposed != nullptr;
  const double* z = flipped ? view.transposed : view.z.data;
  const std::ptrdiff_t down = flipped ? view.z.stride : 1;
  const std::ptrdiff_t across = flipped ? 1 : view.z.stride;
  const int* row_places = view.row_places + line.row;
  const int* column_places = view.column_places;
  const int* equations = equations_.data() + line.column;
  const double* of_row = system_->column_scales().data() + line.row;
  const double* of_column = system_->row_scales().data() + line.column;
  double* __restrict values = values_ + piece.offset;
  bool had_all = true;
  for (int k = 0; k < line.length; ++k) {
    const int i = row_places[k * kRowStep];
    const int j = column_places[equations[k * kColumnStep]];
    if ((i | j) >= 0) [[likely]] {
      values[k] = of_row[k * kRowStep] * z[i * down + j * across] * of_column[k * kColumnStep];
    } else {
      had_all = false;
    }
  }
  return had_all;
}

bool EntryReader::read(int bucket, const InverseView& view) const {
  bool had_all = true;
  for (const int i : buckets_[bucket]) {
    const Piece& piece = pieces_[i];
    if (piece.line.row_step == 0) {
      had_all &= piece.line.column_step == 0 ? read_piece<0, 0>(piece, view)
                                             : read_piece<0, 1>(piece, view);
    } else {
      had_all &= piece.line.column_step == 0 ? read_piece<1, 0>(piece, view)
                                             : read_piece<1, 1>(piece, view);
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
