#include <cmath>
#include <iomanip>

#include "backends/connect.hpp"
#include "core/hash.hpp"
#include "core/text.hpp"
#include "model/staged_nlp.hpp"
#include "tricycle/optimizer.hpp"

namespace tricycle {
namespace detail {
namespace {

constexpr double kStep = 1e-6;
constexpr int kMostFaultsOnARank = 100;

/// In [0, 1), and the same on every run.
double jitter(int stage, int item) {
  return static_cast<double>(scramble(scramble(stage) + item) >> 11) * 0x1p-53;
}

class StageCheck {
 public:
  StageCheck(StagedProblem& problem, int stage, Vector x, double tolerance,
             std::vector<std::string>& faults)
      : problem_(problem),
        stage_(stage),
        described_(problem.describe(stage)),
        x_(std::move(x)),
        tolerance_(tolerance),
        faults_(faults) {
    for (int row = 0; row < count(described_.constraints); ++row)
      multipliers_.push_back(0.5 + jitter(stage, -1 - row));
  }

  void run() {
    Vector gradient(x_.size(), 0);
    Vector jacobian(described_.jacobian.size(), 0);
    Vector hessian(described_.hessian.size(), 0);
    problem_.gradient(stage_, x_, gradient);
    problem_.jacobian(stage_, x_, jacobian);
    problem_.hessian(stage_, x_, kWeight, multipliers_, hessian);
    for (int j = 0; j < count(x_); ++j) {
      compare("gradient", -1, j, gradient[j],
              difference(j, [&] { return Vector{problem_.objective(stage_, x_)}; })[0]);
      compare_column("Jacobian", j,
                     column_of(described_.jacobian, jacobian, j, count(multipliers_), false),
                     difference(j, [&] { return constraints(); }));
      compare_column("Hessian", j, column_of(described_.hessian, hessian, j, count(x_), true),
                     difference(j, [&] { return lagrangian_gradient(); }));
    }
  }

 private:
  /// Not 1, so that a Hessian that ignores it is caught.
  static constexpr double kWeight = 1.5;

  static Vector column_of(const std::vector<Stage::Entry>& entries, const Vector& values, int j,
                          int rows, bool symmetric) {
    Vector column(rows, 0);
    for (int e = 0; e < count(entries); ++e) {
      if (entries[e].column == j) {
        column[entries[e].row] += values[e];
      } else if (symmetric && entries[e].row == j) {
        column[entries[e].column] += values[e];
      }
    }
    return column;
  }

  Vector constraints() {
    Vector values(multipliers_.size(), 0);
    problem_.constraints(stage_, x_, values);
    return values;
  }

  Vector lagrangian_gradient() {
    Vector gradient(x_.size(), 0);
    Vector jacobian(described_.jacobian.size(), 0);
    problem_.gradient(stage_, x_, gradient);
    problem_.jacobian(stage_, x_, jacobian);
    for (double& entry : gradient) entry *= kWeight;
    for (int e = 0; e < count(jacobian); ++e)
      gradient[described_.jacobian[e].column] +=
          multipliers_[described_.jacobian[e].row] * jacobian[e];
    return gradient;
  }

  template <class Function>
  Vector difference(int j, Function function) {
    const double middle = x_[j];
    const double step = kStep * std::max(1.0, std::abs(middle));
    x_[j] = middle + step;
    Vector slopes = function();
    x_[j] = middle - step;
    const Vector below = function();
    x_[j] = middle;
    for (int i = 0; i < count(slopes); ++i) slopes[i] = (slopes[i] - below[i]) / (2 * step);
    return slopes;
  }

  void compare_column(const char* what, int j, const Vector& given, const Vector& estimated) {
    for (int i = 0; i < count(given); ++i) compare(what, i, j, given[i], estimated[i]);
  }

  void compare(const char* what, int i, int j, double given, double estimated) {
    if (std::abs(given - estimated) <= tolerance_ * std::max(1.0, std::abs(estimated))) return;
    if (count(faults_) == kMostFaultsOnARank) return;
    faults_.push_back(concat("stage ", stage_, ": ", what, " entry (", i < 0 ? "" : concat(i, ", "),
                             j, ") is ", std::setprecision(8), given, ", but differences give ",
                             estimated));
  }

  StagedProblem& problem_;
  int stage_;
  Stage described_;
  Vector x_;
  Vector multipliers_;
  double tolerance_;
  std::vector<std::string>& faults_;
};

}  // namespace
}  // namespace detail

std::vector<std::string> check_derivatives(MPI_Comm user_comm, StagedProblem& problem,
                                           double tolerance) {
  using namespace detail;
  const Communicator comm(detail::connect(user_comm));
  StagedNlp nlp(comm, problem);
  // A start of zeros would hide many mistakes, so the point is moved a little, within its bounds.
  Vector x = nlp.start().x;
  const Items& variables = nlp.shape().variables;
  for (int v = 0; v < count(x); ++v) {
    const double room = std::min(0.1 * std::max(1.0, std::abs(x[v])),
                                 (variables.upper[v] - variables.lower[v]) / 4);
    const double inside =
        std::max(variables.lower[v] + room, std::min(x[v], variables.upper[v] - room));
    x[v] = inside + room * (jitter(0, v) - 0.5);
  }
  std::vector<std::string> faults;
  comm.together([&] {
    for (int stage = nlp.range().first; stage < nlp.range().last; ++stage) {
      const In arguments = nlp.arguments(stage, x);
      StageCheck(problem, stage, {arguments.begin(), arguments.end()}, tolerance, faults).run();
    }
  });
  return join_lines(comm, faults);
}

}  // namespace tricycle
