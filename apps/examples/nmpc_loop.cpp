// Model predictive control of a Van der Pol oscillator. Each sample solves again from the last
// solution, and only the first solve analyses the KKT matrix.
#include <array>
#include <cmath>
#include <iostream>
#include <tricycle/optimizer.hpp>

namespace {

constexpr double kStep = 0.05;
using State = std::array<double, 2>;

State advance(double p, double v, double u) {
  return {p + kStep * v, v + kStep * ((1 - p * p) * v - p + u)};
}

/// A stage's arguments are its position, velocity and control, then the next position and velocity.
class Oscillator final : public tricycle::StagedProblem {
 public:
  State measured{1, 0};
  const tricycle::Optimizer* previous = nullptr;

  [[nodiscard]] int stages() const override { return 200; }

  [[nodiscard]] tricycle::Stage describe(int k) const override {
    tricycle::Stage stage;
    stage.variables = {{}, {}, {.lower = -0.75, .upper = 0.75}};
    stage.hessian = {{0, 0}, {1, 1}, {2, 2}, {1, 0}};
    if (k + 1 < stages()) {
      stage.links = 2;
      stage.constraints.resize(2);
      stage.jacobian = {{0, 0}, {0, 1}, {0, 3}, {1, 0}, {1, 1}, {1, 2}, {1, 4}};
    }
    if (previous != nullptr) start_from(previous->solution(k), stage);
    for (int i = 0; i < 2 && k == 0; ++i)
      stage.variables[i] = {measured[i], measured[i], measured[i]};
    return stage;
  }

  double objective(int /*k*/, Values x) override { return x[0] * x[0] + x[1] * x[1] + x[2] * x[2]; }
  void gradient(int /*k*/, Values x, Output g) override {
    for (int i = 0; i < 3; ++i) g[i] = 2 * x[i];
  }
  void constraints(int /*k*/, Values x, Output c) override {
    const State next = advance(x[0], x[1], x[2]);
    for (std::size_t i = 0; i < c.size(); ++i) c[i] = next[i] - x[3 + i];
  }
  void jacobian(int /*k*/, Values x, Output a) override {
    const std::array all{
        1.0,   kStep, -1.0, -kStep * (2 * x[0] * x[1] + 1), 1 + kStep * (1 - x[0] * x[0]),
        kStep, -1.0};
    std::copy_n(all.begin(), a.size(), a.begin());
  }
  void hessian(int /*k*/, Values x, double weight, Values lambda, Output h) override {
    const double curvature = lambda.empty() ? 0 : -2 * kStep * lambda[1];
    h[0] = 2 * weight + curvature * x[1];
    h[1] = h[2] = 2 * weight;
    h[3] = curvature * x[0];
  }

 private:
  static void start_from(const tricycle::StageSolution& last, tricycle::Stage& stage) {
    for (std::size_t i = 0; i < stage.variables.size(); ++i) {
      stage.variables[i].start = last.variables[i];
      stage.variables[i].lower_multiplier = last.lower_multipliers[i];
      stage.variables[i].upper_multiplier = last.upper_multipliers[i];
    }
    for (std::size_t i = 0; i < stage.constraints.size(); ++i)
      stage.constraints[i].multiplier = last.multipliers[i];
  }
};

}  // namespace

int main(int argc, char** argv) {
  const tricycle::Environment environment(argc, argv);
  Oscillator plant;
  const std::vector<std::string> faults = tricycle::check_derivatives(MPI_COMM_WORLD, plant);
  for (const std::string& fault : faults) std::cerr << fault << "\n";
  if (!faults.empty()) return 1;

  tricycle::Optimizer optimizer(MPI_COMM_WORLD, plant);
  const bool first = optimizer.stages().first == 0;
  tricycle::NlpOptions options;
  int analyses = 0;
  int iterations = 0;
  for (int sample = 0; sample < 120; ++sample) {
    const tricycle::NlpResult result = optimizer.solve(options);
    if (!result.solved()) return 1;
    analyses += result.analyses;
    iterations += result.iterations;
    double control = first ? optimizer.solution(0).variables[2] : 0;
    MPI_Bcast(&control, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    plant.measured = advance(plant.measured[0], plant.measured[1], control);
    plant.previous = &optimizer;
    options.warm_start_init_point = true;
    options.warm_start_bound_push = options.warm_start_bound_frac = 1e-3;
    options.mu_init = 1e-6;
  }
  const double distance = std::hypot(plant.measured[0], plant.measured[1]);
  if (first)
    std::cout << "120 samples, " << iterations << " iterations, " << analyses << " analysis; "
              << distance << " from rest\n";
  return analyses == 1 && distance < 0.1 ? 0 : 1;
}
