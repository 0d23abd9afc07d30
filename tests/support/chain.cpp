#include "support/chain.hpp"

#include <algorithm>
#include <numeric>

#include "mpi/mpi_transport.hpp"

namespace tricycle::test {
namespace {

int between(std::mt19937& random, int least, int most) {
  return least + static_cast<int>(random() % (most - least + 1));
}

/// Of size 1/4 to 5/4 and either sign.
double entry(std::mt19937& random) {
  return (random() % 2 == 0 ? 1 : -1) * (0.25 + static_cast<double>(random()) * 0x1p-32);
}

class KktMaker {
 public:
  KktMaker(std::mt19937& random, unsigned traits)
      : random_(random), traits_(traits), states_(between(random, 1, 4)), pattern_seed_(random()) {}

  Chain make(int stages) {
    std::vector<int> state = variables(0, states_, false);
    const int parameter = has(kBorderRows) ? variables(kBorder, 1, true)[0] : -1;
    Row integral;
    for (int stage = 0; stage < stages; ++stage) {
      if (!has(kUnequalStages)) pattern_.seed(pattern_seed_);
      const std::vector<int> controls = variables(stage, between(pattern_, 1, 3), true);
      const std::vector<int> ends = variables(stage, states_, !has(kSingularStages));
      std::vector<Row> rows;
      for (int i = 0; i < states_; ++i) {
        Row row{{ends[i], entry(random_)}, {state[i], entry(random_)}};
        if (i == 0 || !has(kSingularCuts)) row.push_back({pick(controls), entry(random_)});
        if (i > 0) row.push_back({state[i - 1], entry(random_)});
        if (parameter >= 0 && i == 0) row.push_back({parameter, entry(random_)});
        rows.push_back(constrain(stage, row));
      }
      integral.push_back({controls[0], entry(random_)});
      if (has(kEmptyRows) && random_() % 4 == 0) chain_.add_row(stage);
      if (stage + 1 < stages) {
        const std::vector<int> next = variables(stage + 1, states_, !has(kSingularStages));
        const bool broken = has(kEmptyCouplings) && random_() % 3 == 0;
        for (int i = 0; i < states_ && !broken; ++i) {
          rows.push_back(constrain(stage, {{ends[i], 1}, {next[i], -1}}));
        }
        if (has(kWideCouplings) && !broken) add(state[0], next[0], 0.1 * entry(random_));
        state = next;
      } else if (has(kTerminalRows)) {
        for (const int end : ends) constrain(stage, {{end, 1}});
      }
      if (has(kDependentRows) && random_() % 2 == 0) constrain(stage, combination(rows));
    }
    if (parameter >= 0) constrain(kBorder, integral);
    return chain_;
  }

 private:
  using Row = std::vector<std::pair<int, double>>;

  [[nodiscard]] bool has(Trait trait) const { return (traits_ & trait) != 0; }
  int pick(const std::vector<int>& items) { return items[pattern_() % items.size()]; }

  void add(int i, int j, double value) {
    if (random_() % 2 == 0) std::swap(i, j);
    if (has(kDuplicates) && random_() % 3 == 0) {
      chain_.entries.add(j, i, value / 2);
      value /= 2;
    }
    chain_.entries.add(i, j, value);
  }

  std::vector<int> variables(int stage, int how_many, bool curved) {
    std::vector<int> rows;
    for (int i = 0; i < how_many; ++i) {
      const int row = rows.emplace_back(chain_.add_row(stage));
      const double curvature = has(kIndefinite) ? entry(random_) : std::abs(entry(random_));
      add(row, row, curved ? curvature : 0);
      if (curved && i > 0) add(row, row - 1, 0.1 * entry(random_));
    }
    return rows;
  }

  Row constrain(int stage, Row row) {
    const int constraint = chain_.add_row(stage);
    for (const auto& [variable, value] : row) add(constraint, variable, value);
    return row;
  }

  Row combination(const std::vector<Row>& rows) {
    Row sum;
    for (const Row* row : {&rows.front(), &rows.back()}) {
      const double weight = std::abs(entry(random_));
      for (const auto& [variable, value] : *row) {
        const auto same = std::ranges::find(sum, variable, &Row::value_type::first);
        (same == sum.end() ? sum.emplace_back(variable, 0) : *same).second += weight * value;
      }
    }
    return sum;
  }

  std::mt19937& random_;
  unsigned traits_;
  int states_;
  std::mt19937::result_type pattern_seed_;
  std::mt19937 pattern_{pattern_seed_};
  Chain chain_;
};

}  // namespace

int Chain::add_row(int stage) {
  stages.push_back(stage);
  return order() - 1;
}

Dense Chain::dense() const {
  Dense matrix(order());
  for (std::size_t e = 0; e < entries.values.size(); ++e) {
    const auto i = static_cast<int>(entries.rows[e]);
    const auto j = static_cast<int>(entries.columns[e]);
    matrix(i, j) += entries.values[e];
    if (i != j && entries.symmetry == Symmetry::symmetric) matrix(j, i) += entries.values[e];
  }
  return matrix;
}

void Chain::scale(const std::vector<double>& scales) {
  for (std::size_t e = 0; e < entries.values.size(); ++e) {
    entries.values[e] *= scales[entries.rows[e]] * scales[entries.columns[e]];
  }
}

void Chain::shuffle(std::mt19937& random) {
  std::vector<int> place(order());
  std::iota(place.begin(), place.end(), 0);
  std::shuffle(place.begin(), place.end(), random);
  const std::vector<int> before = stages;
  for (int i = 0; i < order(); ++i) stages[place[i]] = before[i];
  for (Index& row : entries.rows) row = place[row];
  for (Index& column : entries.columns) column = place[column];
}

Triplets Chain::share(MPI_Comm comm) const {
  Triplets mine;
  mine.local_rows = std::ssize(share_of(stages, comm));
  mine.symmetry = entries.symmetry;
  const int ranks = size_of(comm);
  for (std::size_t e = rank_in(comm); e < entries.values.size(); e += ranks) {
    mine.add(entries.rows[e], entries.columns[e], entries.values[e]);
  }
  return mine;
}

BlockTridiagonalMatrix Chain::distribute(MPI_Comm comm) const {
  return {comm, share(comm), share_of(stages, comm)};
}

Chain random_kkt(std::mt19937& random, int stages, unsigned traits) {
  return KktMaker(random, traits).make(stages);
}

Chain random_blocks(std::mt19937& random, int stages, int least, int most, double density,
                    Symmetry symmetry) {
  Chain chain;
  chain.entries.symmetry = symmetry;
  const auto maybe_add = [&](int i, int j) {
    if (static_cast<double>(random()) * 0x1p-32 < density) chain.entries.add(i, j, entry(random));
  };
  for (int stage = 0, previous = 0; stage < stages; ++stage) {
    const int first = chain.order();
    for (int size = between(random, least, most); size > 0; --size) {
      const int row = chain.add_row(stage);
      for (int column = previous; column <= row; ++column) {
        maybe_add(row, column);
        if (symmetry == Symmetry::general && column < row) maybe_add(column, row);
      }
    }
    previous = first;
  }
  return chain;
}

std::vector<double> random_vector(std::mt19937& random, int size) {
  std::vector<double> values(size);
  for (double& value : values) value = entry(random);
  return values;
}

int rank_in(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

int size_of(MPI_Comm comm) {
  int size = 1;
  MPI_Comm_size(comm, &size);
  return size;
}

std::vector<double> whole_of(const std::vector<double>& part, MPI_Comm comm) {
  return detail::Communicator(detail::over_mpi(comm, nullptr)).join(part);
}

Solved solve(const Chain& chain, const std::vector<double>& b, const SolverOptions& options,
             MPI_Comm comm) {
  Solver solver(chain.distribute(comm), options);
  solver.factor();
  std::vector<double> x = share_of(b, comm);
  const SolveResult result = solver.solve(x, x);
  return {solver.report(), result, whole_of(x, comm)};
}

SolverOptions with(Method method, Kernel kernel) {
  SolverOptions options;
  options.method = method;
  options.kernel = kernel;
  return options;
}

}  // namespace tricycle::test
