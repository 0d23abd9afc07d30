#include "terms/chain_rule.hpp"

#include <utility>

namespace tricycle::detail {

ChainRule::ChainRule(int variables, int intermediates, const SparseRows& first,
                     const std::vector<Position>& second, bool branches)
    : variables_(variables),
      intermediates_(intermediates),
      rows_(first.rows()),
      first_entries_(count(first.columns)),
      branches_(branches),
      local_(local_size(std::ssize(first.columns) + std::ssize(second))),
      dense_(variables, 0) {
  std::vector<int> seen(variables, -1);
  for (int row = 0; row < rows_; ++row) {
    for (int e = first.starts[row]; e < first.starts[row + 1]; ++e)
      parts_.push_back({e, first.columns[e]});
    end_line(variables, seen);
  }

  std::vector<Part> backward;
  std::vector<int> targets;
  const auto add = [&](int z, Part part) {
    targets.push_back(z);
    backward.push_back(part);
  };
  for (int e = 0; e < count(second); ++e) {
    const auto [i, j] = second[e];
    add(i, {first_entries_ + e, j});
    if (i != j) add(j, {first_entries_ + e, i});
  }
  for (int w = 0; w < intermediates; ++w) {
    for (int e = first.starts[w]; e < first.starts[w + 1]; ++e)
      add(first.columns[e], {e, variables + first_hessian_line() - 1 - w});
  }
  const Buckets by_target(variables + intermediates, local_size(std::ssize(targets)),
                          [&](int part) { return targets[part]; });
  const auto add_line = [&](int z) {
    for (const int part : by_target[z]) parts_.push_back(backward[part]);
    end_line(z, seen);
  };
  for (int w = intermediates - 1; w >= 0; --w) add_line(variables + w);
  for (int v = 0; v < variables; ++v) add_line(v);
}

void ChainRule::end_line(int last_column, std::vector<int>& seen) {
  const int line = lines_.rows();
  std::vector<int>& columns = lines_.columns;
  const auto add = [&](int column) {
    if (column > last_column || seen[column] == line) return;
    seen[column] = line;
    columns.push_back(column);
  };
  for (const auto [coefficient, source] : std::span(parts_).subspan(part_starts_.back())) {
    if (source < variables_) {
      add(source);
      continue;
    }
    for (int e = lines_.starts[source - variables_]; e < lines_.starts[source - variables_ + 1];
         ++e)
      add(columns[e]);
  }
  const std::span<int> own = std::span(columns).subspan(lines_.starts.back());
  lines_.end_row();
  part_starts_.push_back(local_size(std::ssize(parts_)));
  if (!is_plain(line) && !std::ranges::is_sorted(own)) std::ranges::sort(own);
}

Sparsity ChainRule::sparsity() const {
  Sparsity sparsity;
  for (int row = intermediates_; row < rows_; ++row) {
    for (const int v : lines_.columns_of(row)) sparsity.jacobian.columns.push_back(v);
    sparsity.jacobian.end_row();
  }
  for (int v = 0; v < variables_; ++v) {
    for (const int other : lines_.columns_of(first_hessian_line() + v))
      sparsity.hessian.push_back({other, v});
  }
  return sparsity;
}

std::span<const double> ChainRule::compute(int first_line, int last_line, bool zero_wins) {
  lines_.values.resize(lines_.columns.size());
  const int* starts = lines_.starts.data();
  const int* columns = lines_.columns.data();
  double* values = lines_.values.data();
  double* dense = dense_.data();
  for (int line = first_line; line < last_line; ++line) {
    if (starts[line] == starts[line + 1]) continue;
    if (is_plain(line)) {
      const double* given = &local_[parts_[part_starts_[line]].coefficient];
      for (int e = starts[line]; e < starts[line + 1]; ++e) values[e] = *given++;
      continue;
    }
    // A line of the Hessian ends at the diagonal, where the lines that it combines go on.
    const int last_column = columns[starts[line + 1] - 1];
    for (int p = part_starts_[line]; p < part_starts_[line + 1]; ++p) {
      const double factor = local_[parts_[p].coefficient];
      const int source = parts_[p].source;
      if (source < variables_) {
        if (source <= last_column) dense[source] += factor;
      } else if (factor != 0 || !zero_wins) {
        const int end = starts[source - variables_ + 1];
        for (int e = starts[source - variables_]; e < end && columns[e] <= last_column; ++e)
          dense[columns[e]] += factor * values[e];
      }
    }
    for (int e = starts[line]; e < starts[line + 1]; ++e)
      values[e] = std::exchange(dense[columns[e]], 0);
  }
  return {values + starts[first_line], values + starts[last_line]};
}

std::span<const double> ChainRule::jacobian() {
  compute(0, intermediates_, branches_);
  return compute(intermediates_, rows_, branches_);
}

void ChainRule::spread_multipliers(std::span<double> multipliers) const {
  std::ranges::fill(multipliers.first(intermediates_), 0);
  for (int row = rows_ - 1; row >= 0; --row) {
    if (multipliers[row] == 0) continue;
    for (int p = part_starts_[row + 1] - 1; p >= part_starts_[row]; --p) {
      const auto [coefficient, source] = parts_[p];
      if (source < variables_) break;
      multipliers[source - variables_] += local_[coefficient] * multipliers[row];
    }
  }
}

std::span<const double> ChainRule::hessian() {
  compute(rows_, first_hessian_line(), true);
  return compute(first_hessian_line(), lines_.rows(), true);
}

}  // namespace tricycle::detail
