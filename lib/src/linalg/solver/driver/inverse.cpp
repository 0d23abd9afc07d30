#include "solver/driver/inverse.hpp"

#include <cmath>

#include "core/text.hpp"
#include "kernels/selected_inverse.hpp"
#include "solver/reduction/chain_factorization.hpp"

namespace tricycle::detail {
namespace {

/// The inverse on the slots that the tree leaves to the reduction, as a dense matrix.
class KeptInverse {
 public:
  /// Collective. It takes one solve with the reduction for each such slot of each rank.
  KeptInverse(ScaledSystem& system, ChainFactorization& factors) {
    const Communicator& comm = system.comm();
    WorkVector x;
    comm.together([&] {
      x = system.zero_vector();
      for (int slot = 0; slot < system.layout().size(); ++slot) {
        if (system.kept()[slot] != 0) slots_.push_back(slot);
      }
      for (const Multifrontal::Leftover& root : factors.condensation().tree().roots()) {
        slots_.insert(slots_.end(), root.rows, root.rows + root.delayed);
      }
      std::ranges::sort(slots_);
      values_.reserve(slots_.size() * slots_.size());
    });
    const std::vector<int> counts = comm.all_gather(count(slots_));
    for (int rank = 0; rank < comm.size(); ++rank) {
      for (int k = 0; k < counts[rank]; ++k) {
        for (const int slot : slots_) x[slot] = rank == comm.rank() && slot == slots_[k] ? 1 : 0;
        system.layout().fold_ghosts(x.data(), VectorLayout::Fold::sum);
        factors.reduction().solve(x.data(), 1, false);
        system.layout().fill_ghosts(x.data());
        if (rank != comm.rank()) continue;
        for (const int slot : slots_) values_.push_back(x[slot]);
      }
    }
  }

  double operator()(int row, int column) const {
    return values_[place_in(slots_, column) * slots_.size() + place_in(slots_, row)];
  }

 private:
  std::vector<int> slots_;
  std::vector<double> values_;
};

/// The transposed inverse of the scaled matrix, in the places of its values.
std::vector<double> inverse_on_pattern(ScaledSystem& system, ChainFactorization& factors) {
  const KeptInverse on_kept(system, factors);
  const LocalPattern pattern = system.pattern();
  std::vector<double> inverse;
  system.comm().together([&] {
    inverse.resize(pattern.rows + pattern.off_diagonal.size());
    invert_tree(factors.condensation().tree(), pattern.rows, std::cref(on_kept), inverse);
    const std::vector<char>& kept = system.kept();
    for (int slot = 0; slot < system.layout().size(); ++slot) {
      if (kept[slot] != 0) inverse[slot] = on_kept(slot, slot);
    }
    for (int e = 0; e < count(pattern.off_diagonal); ++e) {
      const auto [row, column] = pattern.off_diagonal[e];
      if (kept[row] != 0 && kept[column] != 0) inverse[pattern.rows + e] = on_kept(column, row);
    }
  });
  return inverse;
}

/// The largest error on the diagonal of A A^-1, relative to the terms that are summed there.
double error_of(ScaledSystem& system, const std::vector<double>& inverse) {
  const LocalPattern pattern = system.pattern();
  WorkVector sums, sizes;
  system.comm().together([&] {
    sums = sizes = system.zero_vector();
    const auto add = [&](int row, double term) {
      sums[row] += term;
      sizes[row] += std::abs(term);
    };
    for (int slot = 0; slot < pattern.rows; ++slot)
      add(slot, system.values()[slot] * inverse[slot]);
    for (int e = 0; e < count(pattern.off_diagonal); ++e) {
      const double term = system.values()[pattern.rows + e] * inverse[pattern.rows + e];
      add(pattern.off_diagonal[e].row, term);
      if (pattern.symmetric) add(pattern.off_diagonal[e].column, term);
    }
  });
  system.layout().fold_ghosts(sums.data(), VectorLayout::Fold::sum);
  system.layout().fold_ghosts(sizes.data(), VectorLayout::Fold::sum);
  // Rounding errors are in proportion to the largest entries of the inverse, not to each row's.
  const double scale = 1 + system.comm().max(largest_size(sizes));
  for (const int slot : system.layout().row_slots()) sums[slot] -= 1;
  return system.comm().max(largest_size(sums)) / scale;
}

}  // namespace

std::vector<double> InverseEntries::of(const Driver& driver, std::span<const Index> rows,
                                       std::span<const Index> columns) {
  constexpr double kLargestError = 1e-8;
  Driver& own = copy_.factor(driver, rows, columns);
  own.require_accurate_factors("entries of the inverse");
  if (!own.report().null_pivots.empty())
    throw InputError("the matrix is singular, so it has no inverse");
  auto* factors = dynamic_cast<ChainFactorization*>(&own.factors());
  if (factors == nullptr || factors->condensation().mumps_in_use()) {
    throw Error("only MUMPS could factor the matrix, and its factors do not give the inverse");
  }
  ScaledSystem& system = own.system();
  const std::vector<double> inverse = inverse_on_pattern(system, *factors);
  if (const double error = error_of(system, inverse); !(error <= kLargestError)) {
    throw Error(concat(
        "the matrix is too near singular for entries of its inverse: A A^-1 is off by ", error));
  }

  // Each entry that arrived gets the inverse at its place, and goes back to where it came from.
  std::vector<double> answers;
  system.comm().together([&] {
    answers.resize(copy_.matrix().entries().size());
    const LocalPattern pattern = system.pattern();
    system.for_each_source([&](int place, int source) {
      const auto [row, column] = place < pattern.rows ? Position{place, place}
                                                      : pattern.off_diagonal[place - pattern.rows];
      answers[source] = system.column_scales()[column] * inverse[place] * system.row_scales()[row];
    });
  });
  answers = copy_.matrix().entry_route().backward(std::move(answers));
  answers.resize(rows.size());
  return answers;
}

std::vector<double> Driver::inverse_entries(std::span<const Index> rows,
                                            std::span<const Index> columns) const {
  if (!inverse_) inverse_ = std::make_shared<InverseEntries>();
  return inverse_->of(*this, rows, columns);
}

}  // namespace tricycle::detail
