#include "solver/reduction/chain_inverse.hpp"

#include <numeric>

namespace tricycle::detail {

void ChainInverter::run(const Communicator& comm, const Schedule& schedule,
                        const ChainFactors& factors, bool symmetric, KeptInverse& kept) {
  std::exception_ptr failure;
  const auto attempt = [&](auto work) {
    try {
      if (!failure) work();
    } catch (...) {
      failure = std::current_exception();
    }
  };
  attempt([&] { make_room(factors, symmetric); });
  for (int s = count(schedule.steps) - 1; s >= 0; --s) {
    const Step& step = schedule.steps[s];
    if (step.kind == Step::Kind::assist) continue;
    const ChainFactors::Node& node = factors.nodes[s];
    // A rank that has failed goes on with empty messages, so that no other waits for it.
    double* tail = failure ? nullptr : tails_[s];
    const Buffer message = Buffer::of(tail, failure ? 0 : node.tail_length() * node.tail_length());
    if (step.kind == Step::Kind::receive) {
      comm.transport().start_send(message, step.peer, kBackwardTag);
      continue;
    }
    for (const int rank : step.remote_users) comm.transport().receive(message, rank, kBackwardTag);
    attempt([&] { invert_step(step, node, tail, symmetric, kept); });
  }
  comm.wait();
  comm.agree(failure);
}

void ChainInverter::make_room(const ChainFactors& factors, bool symmetric) {
  store_.reset();
  tails_.clear();
  int largest = 0;
  for (const ChainFactors::Node& node : factors.nodes) {
    tails_.push_back(store_.take(local_size(Index{node.tail_length()} * node.tail_length())));
    largest = std::max(largest, node.factors.order);
  }
  room_for(front_, FrontInverse::size_for(largest, symmetric));
  counting_.resize(largest);
  std::iota(counting_.begin(), counting_.end(), 0);
  column_of_.resize(largest);
}

void ChainInverter::invert_step(const Step& step, const ChainFactors::Node& node,
                                const double* tail, bool symmetric, KeptInverse& kept) {
  const FrontFactors& factors = node.factors;
  const FrontInverse z = FrontInverse::in(front_.data(), factors.order, symmetric);
  const int rest = node.tail_length();
  z.take_tail(factors.eliminated, rest, {tail, rest}, counting_.data(), counting_.data());
  inverter_.invert(factors, z);
  kept.largest_multiplier = std::max(kept.largest_multiplier, largest_multiplier(factors));

  equations_.assign(counting_.begin(), counting_.begin() + factors.order);
  follow_row_exchanges(factors, equations_);
  for (int i = 0; i < factors.order; ++i) column_of_[equations_[i]] = i;
  const auto hand_down = [&](const ChainFactors::Link& link, int to_step) {
    const int size = count(link.places);
    if (size == 0) return;
    columns_.clear();
    for (const int place : link.places) columns_.push_back(column_of_[place]);
    gather_square(size, z.sides[0], link.places.data(), columns_.data(),
                  link.slots != nullptr ? kept.add({link.slots, link.places.size()})
                                        : Strided<double>{tails_[to_step], size});
  };
  for (int side = 0; side < 2; ++side) hand_down(node.inputs[side], step.inputs[side].index);
  hand_down(node.cut, 0);
}

}  // namespace tricycle::detail
