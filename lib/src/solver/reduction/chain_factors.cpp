#include "solver/reduction/chain_factors.hpp"

namespace tricycle::detail {

void ChainFactors::solve(const Communicator& comm, const Schedule& schedule, double* x) {
  const auto wait = [&] {
    if (!requests.empty()) MPI_Waitall(count(requests), requests.data(), MPI_STATUSES_IGNORE);
    requests.clear();
  };
  forward(comm, schedule, x);
  wait();
  backward(comm, schedule, x);
  wait();
}

void ChainFactors::forward(const Communicator& comm, const Schedule& schedule, const double* x) {
  std::fill_n(vector.data(), length, 0.0);
  for (std::size_t s = 0; s < nodes.size(); ++s) {
    const Step& step = schedule.steps[s];
    const Node& node = nodes[s];
    double* own = vector.data() + node.offset;
    if (step.kind == Step::Kind::receive) {
      MPI_Recv(own, node.tail_length(), MPI_DOUBLE, step.peer, kForwardTag, comm.get(),
               MPI_STATUS_IGNORE);
      continue;
    }
    for (const auto& [places, slots, tail] : node.inputs) {
      if (slots != nullptr) {
        for (std::size_t i = 0; i < places.size(); ++i) own[places[i]] += x[slots[i]];
      } else {
        for (std::size_t i = 0; i < places.size(); ++i) own[places[i]] += vector[tail + i];
      }
    }
    node.factors.forward(own);
    for (const int rank : step.remote_users) {
      MPI_Isend(vector.data() + node.tail(), node.tail_length(), MPI_DOUBLE, rank, kForwardTag,
                comm.get(), &requests.emplace_back());
    }
  }
}

void ChainFactors::backward(const Communicator& comm, const Schedule& schedule, double* x) {
  for (int s = count(nodes) - 1; s >= 0; --s) {
    const Step& step = schedule.steps[s];
    const Node& node = nodes[s];
    double* own = vector.data() + node.offset;
    if (!schedule.tree) {
      if (!step.closing) continue;
      node.factors.backward(own);
      give(node.output, own, x);
    } else if (step.kind == Step::Kind::receive) {
      MPI_Isend(own, node.tail_length(), MPI_DOUBLE, step.peer, kBackwardTag, comm.get(),
                &requests.emplace_back());
    } else {
      for (const int rank : step.remote_users) {
        MPI_Recv(vector.data() + node.tail(), node.tail_length(), MPI_DOUBLE, rank, kBackwardTag,
                 comm.get(), MPI_STATUS_IGNORE);
      }
      node.factors.backward(own);
      for (const Link& link : node.inputs) give(link, own, x);
    }
  }
}

void ChainFactors::give(const Link& link, const double* own, double* x) {
  const auto& [places, slots, tail] = link;
  if (slots != nullptr) {
    for (std::size_t i = 0; i < places.size(); ++i) x[slots[i]] = own[places[i]];
  } else {
    for (std::size_t i = 0; i < places.size(); ++i) vector[tail + i] = own[places[i]];
  }
}

}  // namespace tricycle::detail
