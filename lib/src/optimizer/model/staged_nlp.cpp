#include "model/staged_nlp.hpp"

#include <cmath>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// Stages with fewer rows than this are solved several to a block.
constexpr int kSmallestBlock = 48;

}  // namespace

void validate_stage(const Stage& stage, int number, int parameters, bool is_last) {
  const auto require = [&](bool condition, const auto&... fault) {
    if (!condition) throw InputError(concat("stage ", number, ": ", fault...));
  };
  const int own = count(stage.variables);
  const int arguments = own + stage.links + parameters;
  const auto within = [](int index, int size) { return index >= 0 && index < size; };
  require(own > 0, "it has no variables");
  require(stage.links >= 0 && (stage.links == 0 || !is_last), "it cannot have ", stage.links,
          " links to a next stage");
  for (const auto [row, column] : stage.jacobian) {
    require(within(row, count(stage.constraints)) && within(column, arguments), "Jacobian entry (",
            row, ", ", column, ") is outside its ", stage.constraints.size(), " constraints and ",
            arguments, " arguments");
  }
  for (const auto [row, column] : stage.hessian) {
    require(within(row, arguments) && within(column, arguments), "Hessian entry (", row, ", ",
            column, ") is outside its ", arguments, " arguments");
  }
  for (const auto [first, second] : stage.pairs) {
    require(within(first, own) && within(second, own) && first != second, "the pair (", first, ", ",
            second, ") is not two of its own variables");
  }
  for (int v = 0; v < own; ++v) {
    const StageVariable& variable = stage.variables[v];
    require(
        std::isfinite(variable.start) && !std::isnan(variable.lower) && !std::isnan(variable.upper),
        "variable ", v, " has a start or bound that is not a number");
  }
  for (int row = 0; row < count(stage.constraints); ++row) {
    require(!std::isnan(stage.constraints[row].lower) && !std::isnan(stage.constraints[row].upper),
            "constraint ", row, " has a bound that is not a number");
  }
}

StagedNlp::StagedNlp(const Communicator& comm, StagedProblem& problem) : problem_(problem) {
  int stages = 0;
  std::vector<StageVariable> parameters;
  comm.together([&] {
    stages = problem.stages();
    parameters = problem.parameters();
  });
  if (comm.max(stages) != comm.min(stages) ||
      comm.max(count(parameters)) != comm.min(count(parameters))) {
    throw InputError("the ranks disagree on the number of stages or of parameters");
  }
  range_ = even_share(stages, comm.rank(), comm.size());
  comm.together([&] {
    std::vector<Stage> described;
    for (int stage = range_.first; stage < range_.last; ++stage) {
      const Stage& added = described.emplace_back(problem.describe(stage));
      validate_stage(added, stage, count(parameters), stage + 1 == stages);
      first_parameter_ += count(added.variables) + (stage + 1 == range_.last ? added.links : 0);
    }
    int label = range_.first;
    int rows = 0;
    for (int stage = range_.first; stage < range_.last; ++stage) {
      if (rows >= kSmallestBlock) {
        label = stage;
        rows = 0;
      }
      Stage& next = described[stage - range_.first];
      rows += count(next.variables) + count(next.constraints);
      add_stage(next, label);
    }
    while (variables() < first_parameter_) add_variable({}, range_.last, false);
    for (const StageVariable& parameter : parameters)
      add_variable(parameter, kBorder, comm.rank() == 0);
  });
  link(comm, stages);
}

void StagedNlp::add_variable(const StageVariable& variable, int label, bool owned) {
  shape_.variables.add(label, variable.lower, variable.upper, owned);
  start_.x.push_back(variable.start);
  start_.z_lower.push_back(variable.lower_multiplier);
  start_.z_upper.push_back(variable.upper_multiplier);
}

void StagedNlp::add_stage(Stage& stage, int label) {
  const Part part{count(stage.variables),
                  stage.links,
                  count(stage.constraints),
                  count(stage.jacobian),
                  count(stage.hessian),
                  variables(),
                  constraints(),
                  count(shape_.jacobian),
                  count(shape_.hessian)};
  parts_.push_back(part);
  for (const StageVariable& variable : stage.variables) add_variable(variable, label, true);
  for (StageConstraint& constraint : stage.constraints) {
    shape_.add_constraint(label, constraint.lower, constraint.upper);
    start_.lambda.push_back(constraint.multiplier);
    names_.push_back(std::move(constraint.name));
  }
  for (const auto [row, column] : stage.jacobian)
    shape_.jacobian.push_back({part.first_constraint + row, variable_of(part, column)});
  for (const auto [row, column] : stage.hessian)
    shape_.hessian.push_back({variable_of(part, row), variable_of(part, column)});
  for (const auto [first, second] : stage.pairs) {
    complements_.variables.push_back({part.first_variable + first, part.first_variable + second});
  }
}

void StagedNlp::link(const Communicator& comm, int stages) {
  struct Summary {
    int first_stage, first_size, first_parameter, constraints;
  };
  const auto all = comm.all_gather(Summary{parts_.empty() ? -1 : range_.first,
                                           parts_.empty() ? 0 : parts_[0].variables,
                                           first_parameter_, constraints()});
  const auto next = std::ranges::find(all, range_.last, &Summary::first_stage);
  std::vector<Ghosts::Copy> copies;
  comm.together([&] {
    for (int stage = range_.first; stage < range_.last && stage + 1 < stages; ++stage) {
      const Part& own = part(stage);
      const bool remote = stage + 1 == range_.last;
      if (const int size = remote ? next->first_size : part(stage + 1).variables;
          own.links > size) {
        throw InputError(concat("stage ", stage, ": it has ", own.links,
                                " links, but the next stage has only ", size, " variables"));
      }
      for (int i = 0; remote && i < own.links; ++i) {
        copies.push_back(
            {own.first_variable + own.variables + i, static_cast<int>(next - all.begin()), i});
      }
    }
  });
  for (int v = first_parameter_; v < variables() && comm.rank() > 0; ++v) {
    copies.push_back({v, 0, all[0].first_parameter + v - first_parameter_});
  }
  const auto ghosts = std::make_shared<Ghosts>(comm, copies);
  shape_.variables.ghosts = ghosts;
  for (Vector* values : {&shape_.variables.lower, &shape_.variables.upper, &start_.x})
    ghosts->fill(*values);
  double before = 0;
  for (int rank = 0; rank < comm.rank(); ++rank) before += all[rank].constraints;
  for (int row = 0; row < constraints(); ++row) shape_.seniority[row] = before + row;
}

In StagedNlp::arguments(int stage, In x) {
  const Part& own = part(stage);
  const In direct = x.subspan(own.first_variable, own.variables + own.links);
  if (first_parameter_ == variables()) return direct;
  arguments_.assign(direct.begin(), direct.end());
  arguments_.insert(arguments_.end(), x.begin() + first_parameter_, x.end());
  return arguments_;
}

double StagedNlp::objective(In x) {
  double total = 0;
  for (int stage = range_.first; stage < range_.last; ++stage)
    total += problem_.objective(stage, arguments(stage, x));
  return total;
}

void StagedNlp::gradient(In x, Out values) {
  std::ranges::fill(values, 0);
  for (int stage = range_.first; stage < range_.last; ++stage) {
    const In given = arguments(stage, x);
    scratch_.assign(given.size(), 0);
    problem_.gradient(stage, given, scratch_);
    for (int i = 0; i < count(scratch_); ++i) values[variable_of(part(stage), i)] += scratch_[i];
  }
}

void StagedNlp::constraints(In x, Out values) {
  std::ranges::fill(values, 0);
  for (int stage = range_.first; stage < range_.last; ++stage) {
    problem_.constraints(stage, arguments(stage, x),
                         values.subspan(part(stage).first_constraint, part(stage).constraints));
  }
}

void StagedNlp::jacobian(In x, Out values) {
  std::ranges::fill(values, 0);
  for (int stage = range_.first; stage < range_.last; ++stage) {
    problem_.jacobian(stage, arguments(stage, x),
                      values.subspan(part(stage).first_jacobian, part(stage).jacobian_entries));
  }
}

void StagedNlp::hessian(In x, double weight, In lambda, Out values) {
  std::ranges::fill(values, 0);
  for (int stage = range_.first; stage < range_.last; ++stage) {
    const Part& own = part(stage);
    problem_.hessian(stage, arguments(stage, x), weight,
                     lambda.subspan(own.first_constraint, own.constraints),
                     values.subspan(own.first_hessian, own.hessian_entries));
  }
}

std::string StagedNlp::variable_name(int variable) const {
  if (variable >= first_parameter_) return concat("parameter ", variable - first_parameter_);
  const auto own = std::prev(std::ranges::upper_bound(parts_, variable, {}, &Part::first_variable));
  const auto stage = range_.first + (own - parts_.begin());
  const int index = variable - own->first_variable;
  return index < own->variables ? concat("stage ", stage, " variable ", index)
                                : concat("stage ", stage + 1, " variable ", index - own->variables);
}

std::string StagedNlp::constraint_name(int constraint) const {
  if (!names_[constraint].empty()) return names_[constraint];
  const auto own =
      std::prev(std::ranges::upper_bound(parts_, constraint, {}, &Part::first_constraint));
  return concat("stage ", range_.first + (own - parts_.begin()), " constraint ",
                constraint - own->first_constraint);
}

}  // namespace tricycle::detail
