#include "support/hard_cases.hpp"

#include <utility>

namespace tricycle::test {
namespace {

/// A strictly convex cost, so that the inertia is (variables, independent rows, dependent rows).
class Builder {
 public:
  explicit Builder(const char* name) : result_{name, {}, {0, 0, 0, true}} {}

  int variable(int stage, double curvature = 1) {
    const int row = result_.chain.add_row(stage);
    result_.chain.entries.add(row, row, curvature);
    ++result_.inertia.positive;
    return row;
  }
  void constraint(int stage, const std::vector<std::pair<int, double>>& terms,
                  bool dependent = false) {
    const int row = result_.chain.add_row(stage);
    for (const auto& [variable, value] : terms) result_.chain.entries.add(row, variable, value);
    ++(dependent ? result_.inertia.zero : result_.inertia.negative);
  }
  /// A Hessian entry between a variable and the newest one.
  void couple(int variable) { result_.chain.entries.add(result_.chain.order() - 1, variable, 1); }
  /// x' = growth x + u, with `extra` adding to each stage.
  template <class Extra>
  HardCase dynamics(int stages, double growth, double state_cost, Extra extra) {
    int state = variable(0);
    for (int stage = 0; stage + 1 < stages; ++stage) {
      const int control = variable(stage);
      const int next = variable(stage + 1, state_cost);
      constraint(stage, {{next, -1}, {state, growth}, {control, 1}});
      extra(stage, state, control, next);
      state = next;
    }
    return result_;
  }

 private:
  HardCase result_;
};

}  // namespace

std::vector<HardCase> hard_cases(int stages) {
  std::mt19937 random(1);
  const auto entry = [&] { return 0.5 + static_cast<double>(random() % 1000) / 1000; };
  std::vector<HardCase> cases;

  // Each interior row is a constraint on states of the interface, so has no pivot in its stage.
  Builder delayed("every pivot delayed");
  std::vector<int> states(4);
  for (int& state : states) state = delayed.variable(0, 10);
  cases.push_back(delayed.dynamics(stages, 1, 1, [&](int stage, int, int, int) {
    for (int i = 1; i < 4; ++i)
      delayed.constraint(stage, {{states[i], 2}, {states[i - 1], entry()}});
    for (int& state : states) delayed.couple(std::exchange(state, delayed.variable(stage + 1, 10)));
  }));

  Builder dependent("thousands of dependent rows");
  cases.push_back(
      dependent.dynamics(stages, 0.9, 1, [&](int stage, int state, int control, int next) {
        for (int copy = 0; copy < 2; ++copy) {
          const double factor = entry();
          dependent.constraint(stage, {{next, -factor}, {state, 0.9 * factor}, {control, factor}},
                               true);
        }
      }));

  const auto add_algebra = [&](Builder& builder, int stage, int state, int rows, int reach) {
    std::vector<int> known{state};
    for (int row = 0; row < rows; ++row) {
      const int earlier =
          known[known.size() - 1 - random() % std::min<std::size_t>(reach, known.size())];
      known.push_back(builder.variable(stage, entry()));
      builder.constraint(stage, {{known.back(), 2}, {earlier, entry()}});
    }
  };
  Builder different("stages that all differ");
  cases.push_back(different.dynamics(stages, 0.9, 1, [&](int stage, int state, int, int) {
    add_algebra(different, stage, state, 5 + static_cast<int>(random() % 10), 100);
  }));

  Builder huge("one huge stage");
  cases.push_back(huge.dynamics(stages, 0.9, 1, [&](int stage, int state, int, int) {
    if (stage == stages / 3) add_algebra(huge, stage, state, 5 * stages, 30);
  }));

  Builder unstable("unstable dynamics");
  cases.push_back(unstable.dynamics(stages, 3, 0, [&](int stage, int, int, int next) {
    // With no cost on the states, only a terminal constraint keeps them from exploding.
    if (stage + 2 == stages) unstable.constraint(stage + 1, {{next, 1}});
  }));
  return cases;
}

}  // namespace tricycle::test
