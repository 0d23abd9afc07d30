#include "tricycle/optimizer.hpp"

#include "backends/connect.hpp"
#include "core/text.hpp"
#include "model/staged_nlp.hpp"
#include "model/strategy.hpp"

namespace tricycle {

struct Optimizer::State {
  detail::Communicator comm;
  StagedProblem& problem;
  detail::SolveCache cache{};
  std::unique_ptr<detail::StagedNlp> nlp{};
  detail::Point point{};

  [[nodiscard]] const detail::StagedNlp& solved() const {
    if (!nlp) throw InputError("there is no solution before a call of solve has returned");
    return *nlp;
  }
};

Optimizer::Optimizer(MPI_Comm comm, StagedProblem& problem)
    : state_(new State{detail::Communicator(detail::connect(comm)), problem}) {}

Optimizer::~Optimizer() = default;
Optimizer::Optimizer(Optimizer&&) noexcept = default;
Optimizer& Optimizer::operator=(Optimizer&&) noexcept = default;

NlpResult Optimizer::solve(const NlpOptions& options) {
  // The last solution stays readable while the problem describes itself, for it may start from it.
  auto nlp = std::make_unique<detail::StagedNlp>(state_->comm, state_->problem);
  detail::Point point = nlp->start();
  NlpResult result =
      detail::solve_model(state_->comm, *nlp, nlp->complements(), options, state_->cache, point);
  state_->nlp = std::move(nlp);
  state_->point = std::move(point);
  return result;
}

StageRange Optimizer::stages() const {
  return detail::even_share(state_->problem.stages(), state_->comm.rank(), state_->comm.size());
}

StageSolution Optimizer::solution(int stage) const {
  const detail::StagedNlp& nlp = state_->solved();
  if (stage < nlp.range().first || stage >= nlp.range().last) {
    throw InputError(detail::concat("rank ", state_->comm.rank(), " does not own stage ", stage));
  }
  const detail::StagedNlp::Part& part = nlp.part(stage);
  const detail::Point& point = state_->point;
  const auto of_variables = [&](detail::In values) {
    return values.subspan(part.first_variable, part.variables);
  };
  return {of_variables(point.x),
          detail::In(point.lambda).subspan(part.first_constraint, part.constraints),
          of_variables(point.z_lower), of_variables(point.z_upper)};
}

std::span<const double> Optimizer::parameters() const {
  return detail::In(state_->point.x).subspan(state_->solved().first_parameter());
}

}  // namespace tricycle
