#include "solver/reduction/chain_factors.hpp"

#include <utility>

namespace tricycle::detail {

template <class Substitute>
void ChainFactors::forward(const Communicator& comm, const Schedule& schedule, Slots x,
                           Substitute substitute) {
  std::fill_n(vector.data(), length, 0.0);
  for (std::size_t s = 0; s < nodes.size(); ++s) {
    const Step& step = schedule.steps[s];
    const Node& node = nodes[s];
    double* own = vector.data() + node.offset;
    if (step.kind == Step::Kind::receive) {
      comm.transport().receive(Buffer::of(own, node.tail_length()), step.peer, kForwardTag);
      continue;
    }
    for (const auto& [places, slots, tail] : node.inputs) {
      if (slots != nullptr) {
        for (std::size_t i = 0; i < places.size(); ++i) own[places[i]] += x[slots[i]];
      } else {
        for (std::size_t i = 0; i < places.size(); ++i) own[places[i]] += vector[tail + i];
      }
    }
    substitute(node.factors, own);
    for (const int rank : step.remote_users) {
      comm.transport().start_send(Buffer::of(vector.data() + node.tail(), node.tail_length()), rank,
                                  kForwardTag);
    }
  }
  comm.wait();
}

void ChainFactors::solve(const Communicator& comm, const Schedule& schedule, double* x, int stride,
                         bool transposed) {
  if (transposed && !schedule.tree) return solve_yalamov_transposed(comm, schedule, {x, stride});
  forward(comm, schedule, {x, stride}, [&](const FrontFactors& factors, double* own) {
    transposed ? factors.forward_transposed(own) : factors.forward(own);
  });
  backward(comm, schedule, {x, stride}, transposed);
  comm.wait();
}

double ChainFactors::probe(const Communicator& comm, const Schedule& schedule, double* x,
                           std::uint64_t seed) {
  double largest = 0;
  forward(comm, schedule, {x, 1}, [&](const FrontFactors& factors, double* own) {
    largest = std::max(largest, factors.probe(own, seed++));
  });
  return largest;
}

/// Every operation of the ordinary solve is replaced by its adjoint, and they run in reverse: where
/// a result was used several times, what comes back from its users is added up.
void ChainFactors::solve_yalamov_transposed(const Communicator& comm, const Schedule& schedule,
                                            Slots x) {
  std::fill_n(vector.data(), length, 0.0);
  for (std::size_t s = 0; s < nodes.size(); ++s) {
    if (!schedule.steps[s].closing) continue;
    const Link& output = nodes[s].output;
    double* own = vector.data() + nodes[s].offset;
    for (std::size_t i = 0; i < output.places.size(); ++i)
      own[output.places[i]] = std::exchange(x[output.slots[i]], 0);
    nodes[s].factors.forward_transposed(own);
  }
  // Messages from one rank match by their order, so both ends go through the steps in reverse.
  for (int s = count(nodes) - 1; s >= 0; --s) {
    const Step& step = schedule.steps[s];
    const Node& node = nodes[s];
    double* own = vector.data() + node.offset;
    if (step.kind == Step::Kind::receive) {
      comm.transport().start_send(Buffer::of(own, node.tail_length()), step.peer, kBackwardTag);
      continue;
    }
    for (const int rank : step.remote_users) {
      comm.transport().receive(Buffer::of(incoming.data(), node.tail_length()), rank, kBackwardTag);
      for (int i = 0; i < node.tail_length(); ++i) vector[node.tail() + i] += incoming[i];
    }
    node.factors.backward_transposed(own);
    for (const auto& [places, slots, tail] : node.inputs) {
      for (std::size_t i = 0; i < places.size(); ++i)
        (slots != nullptr ? x[slots[i]] : vector[tail + i]) += own[places[i]];
    }
  }
  comm.wait();
}

void ChainFactors::backward(const Communicator& comm, const Schedule& schedule, Slots x,
                            bool transposed) {
  for (int s = count(nodes) - 1; s >= 0; --s) {
    const Step& step = schedule.steps[s];
    const Node& node = nodes[s];
    double* own = vector.data() + node.offset;
    if (!schedule.tree) {
      if (!step.closing) continue;
      node.factors.backward(own);
      give(node.output, own, x);
    } else if (step.kind == Step::Kind::receive) {
      comm.transport().start_send(Buffer::of(own, node.tail_length()), step.peer, kBackwardTag);
    } else {
      for (const int rank : step.remote_users) {
        comm.transport().receive(Buffer::of(vector.data() + node.tail(), node.tail_length()), rank,
                                 kBackwardTag);
      }
      transposed ? node.factors.backward_transposed(own) : node.factors.backward(own);
      for (const Link& link : node.inputs) give(link, own, x);
    }
  }
}

void ChainFactors::give(const Link& link, const double* own, Slots x) {
  const auto& [places, slots, tail] = link;
  if (slots != nullptr) {
    for (std::size_t i = 0; i < places.size(); ++i) x[slots[i]] = own[places[i]];
  } else {
    for (std::size_t i = 0; i < places.size(); ++i) vector[tail + i] = own[places[i]];
  }
}

}  // namespace tricycle::detail
