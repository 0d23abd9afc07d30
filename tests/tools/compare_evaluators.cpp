// compare_evaluators MODEL.nl [SECONDS]
//
// Compares our reader and evaluator with ASL's and with finite differences, near the model's start,
// and times both for about SECONDS each. It prints one JSON object.
#include <ctime>
#include <iostream>
#include <random>

#include "ampl/ampl_nlp.hpp"
#include "ampl/model_stages.hpp"
#include "common/program.hpp"

// ASL's headers define printf, exit, real, and a macro for each field, so they come last.
#define NO_STDIO1
#include <asl_pfgh.h>

namespace tricycle::detail {
namespace {

double processor_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

/// The processor time of the fastest of some calls, each of which gets a new number.
template <class Work>
double fastest(double seconds, Work work) {
  double best = HUGE_VAL;
  const double end = processor_seconds() + seconds;
  for (int round = 0; round < 3 || processor_seconds() < end; ++round) {
    const double start = processor_seconds();
    work(round);
    best = std::min(best, processor_seconds() - start);
  }
  return best;
}

/// Everything that one iteration asks of a problem.
struct Evaluation {
  Nlp& nlp;
  Vector values = Vector(nlp.constraints() + 1), gradient = Vector(nlp.variables());
  Vector jacobian = Vector(nlp.shape().jacobian.size()),
         hessian = Vector(nlp.shape().hessian.size());

  void run(In x, In lambda) {
    values.back() = nlp.objective(x);
    nlp.constraints(x, Out(values).first(lambda.size()));
    nlp.gradient(x, gradient);
    nlp.jacobian(x, jacobian);
    nlp.hessian(x, 1, lambda, hessian);
  }
  /// The derivative of each function along a direction.
  [[nodiscard]] Vector slopes(In direction) const {
    Vector sums(values.size(), 0);
    for (int e = 0; const auto [row, column] : nlp.shape().jacobian)
      sums[row] += jacobian[e++] * direction[column];
    for (int v = 0; v < count(gradient); ++v) sums.back() += gradient[v] * direction[v];
    return sums;
  }
  [[nodiscard]] Vector lagrangian_gradient(In lambda) const {
    Vector sums = gradient;
    for (int e = 0; const auto [row, column] : nlp.shape().jacobian)
      sums[column] += jacobian[e++] * lambda[row];
    return sums;
  }
  [[nodiscard]] Vector hessian_times(In direction) const {
    Vector sums(gradient.size(), 0);
    for (int e = 0; const auto [row, column] : nlp.shape().hessian) {
      sums[row] += hessian[e] * direction[column];
      if (row != column) sums[column] += hessian[e] * direction[row];
      ++e;
    }
    return sums;
  }
};

/// The difference of two numbers relative to 1 + their size. It is 1 if just one is not finite.
double difference(double a, double b) {
  if (!std::isfinite(a) || !std::isfinite(b)) return std::isfinite(a) == std::isfinite(b) ? 0 : 1;
  return std::abs(a - b) / (1 + std::max(std::abs(a), std::abs(b)));
}

double largest_difference(const Vector& a, const Vector& b) {
  double largest = 0;
  for (int i = 0; i < count(a); ++i) largest = std::max(largest, difference(a[i], b[i]));
  return largest;
}

/// The largest error of the slopes of `quantity`, each against its best central difference.
template <class Quantity>
double error_by_differences(const Vector& slopes, In x, In direction, Quantity quantity) {
  Vector errors(slopes.size(), 1);
  for (const double step : {1e-2, 1e-4, 1e-6, 1e-8}) {
    const auto at = [&](double length) {
      Vector moved(x.begin(), x.end());
      for (int v = 0; v < count(x); ++v) moved[v] += length * direction[v];
      return quantity(moved);
    };
    const Vector above = at(step), below = at(-step);
    for (int i = 0; i < count(slopes); ++i)
      errors[i] = std::min(errors[i], difference(slopes[i], (above[i] - below[i]) / (2 * step)));
  }
  return std::ranges::max(errors);
}

/// ASL used directly, with the calls that IPOPT makes.
class PlainAsl {
 public:
  explicit PlainAsl(const std::string& path) {
    FILE* file = jac0dim(path.c_str(), static_cast<ftnlen>(path.size()));
    want_xpi0 = 3;
    pfgh_read(file, ASL_findgroups | ASL_no_linear_cc_rhs_adjust);
    hesset(1, 0, std::min(n_obj, 1), 0, nlc);
    const fint entries = sphsetup(-1, n_obj > 0, n_con > 0, 1);
    results_.resize(std::max<Index>({entries, nzc, n_var, n_con}));
  }

  [[nodiscard]] bool has_same_data(const NlFile& file) const {
    bool same = n_var == file.variables && n_con == file.constraints;
    for (Index v = 0; same && v < n_var; ++v) {
      same = LUv[2 * v] == file.lower[v] && LUv[2 * v + 1] == file.upper[v] &&
             (X0 != nullptr ? X0[v] : 0) == file.start[v];
    }
    for (Index i = 0; same && i < n_con; ++i) {
      same = LUrhs[2 * i] == file.constraint_lower[i] &&
             LUrhs[2 * i + 1] == file.constraint_upper[i] &&
             (pi0 != nullptr ? pi0[i] : 0) == file.start_duals[i] &&
             (n_cc > 0 ? cvar[i] - 1 : -1) == file.complements[i];
    }
    return same;
  }

  void run(Vector& x, Vector& lambda) {
    Vector weights(n_obj + 1, 1);
    xknown(x.data());
    if (n_obj > 0) objval(0, x.data(), nullptr);
    conval(x.data(), results_.data(), nullptr);
    if (n_obj > 0) objgrd(0, x.data(), results_.data(), nullptr);
    jacval(x.data(), results_.data(), nullptr);
    sphes(results_.data(), -1, n_obj > 0 ? weights.data() : nullptr,
          n_con > 0 ? lambda.data() : nullptr);
    xunknown();
  }

 private:
  ASL* asl = ASL_alloc(ASL_read_pfgh);  // ASL's macros need this name.
  Vector results_;
};

/// A point inside the bounds and near the start, where few derivatives vanish by chance.
Vector point_near(In start, In lower, In upper, int seed) {
  Vector x(start.begin(), start.end());
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> part(0.005, 0.01);
  for (int v = 0; v < count(x); ++v) {
    x[v] = std::max(lower[v], std::min(x[v], upper[v]));
    const double step = part(random) * std::min(0.1 + std::abs(x[v]), upper[v] - lower[v]);
    x[v] += x[v] + step < upper[v] ? step : -step;
  }
  return x;
}

int compare(const Communicator& comm, const std::string& path, double seconds) {
  auto field = [first = true](const char* name, double value) mutable {
    std::cout << (std::exchange(first, false) ? "{\"" : ", \"") << name << "\": " << value;
  };
  double clock = processor_seconds();
  const auto lap = [&] {
    const double before = std::exchange(clock, processor_seconds());
    return clock - before;
  };
  NlModel model = NlModel::read(path, {NlReading::Evaluator::automatic, true});
  model.split();
  field("read", lap());
  field("formulas", count(model.terms.groups));
  field("intermediates", model.terms.intermediates());
  const ModelNames names(path.substr(0, path.size() - 3), model);
  field("names", lap());
  const Structure structure = stages_of(comm, model, names);
  field("stages", lap());
  const std::unique_ptr<AmplNlp> ours = AmplNlp::make(comm, model, names, structure);
  field("set_up", lap());
  PlainAsl plain(path);
  field("asl_read", lap());
  field("same_data", plain.has_same_data(model) ? 1 : 0);
  NlModel asl_model = NlModel::read(path, {NlReading::Evaluator::asl, true});
  const std::unique_ptr<AmplNlp> theirs = AmplNlp::make(comm, asl_model, names, structure);

  const Items& variables = ours->shape().variables;
  const auto near = [&](int seed) {
    return point_near(ours->start().x, variables.lower, variables.upper, seed);
  };
  const std::array points{near(1), near(2)};
  const Vector& x = points[0];
  std::mt19937 random(3);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Vector lambda(model.constraints), direction = x;
  for (double& value : lambda) value = uniform(random);
  for (double& value : direction) value = (0.01 + std::abs(value)) * uniform(random);

  Evaluation own{*ours}, reference{*theirs}, moved{*ours};
  own.run(x, lambda);
  reference.run(x, lambda);
  const Vector slopes = own.slopes(direction), curvatures = own.hessian_times(direction);
  const bool is_defined =
      std::ranges::all_of(reference.values, [](double v) { return std::isfinite(v); });
  field("defined", is_defined ? 1 : 0);
  field("values", largest_difference(own.values, reference.values));
  field("first", largest_difference(slopes, reference.slopes(direction)));
  field("second", largest_difference(curvatures, reference.hessian_times(direction)));
  field("first_by_differences", error_by_differences(slopes, x, direction, [&](In at) {
          moved.run(at, lambda);
          return moved.values;
        }));
  field("second_by_differences", error_by_differences(curvatures, x, direction, [&](In at) {
          moved.run(at, lambda);
          return moved.lagrangian_gradient(lambda);
        }));

  if (seconds > 0 && is_defined) {
    field("ours", fastest(seconds, [&](int round) { own.run(points[round % 2], lambda); }));
    std::array whole{point_near(model.start, model.lower, model.upper, 1),
                     point_near(model.start, model.lower, model.upper, 2)};
    // Our own wrapper of ASL skips the Jacobian's linear rows, so either way can be the faster.
    field("asl",
          std::min(fastest(seconds / 2, [&](int round) { plain.run(whole[round % 2], lambda); }),
                   fastest(seconds / 2, [&](int i) { reference.run(points[i % 2], lambda); })));
  }
  std::cout << "}" << std::endl;
  return 0;
}

}  // namespace
}  // namespace tricycle::detail

int main(int argc, char** argv) {
  using namespace tricycle::app;
  if (argc < 2) return kBadInput;
  CommandLine command(argc, argv, {});
  return run_program("compare_evaluators", command, [&](const Communicator& comm) {
    return tricycle::detail::compare(comm, argv[1], argc > 2 ? std::stod(argv[2]) : 0);
  });
}
